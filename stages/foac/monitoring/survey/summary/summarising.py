"""`foac summary`: a survey's counts, with its tables of occupancy and its report."""

import io
import json
import os
from collections import defaultdict
from collections.abc import Iterator
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from foac.core.errors import FoacError
from foac.core.escaping import file_name
from foac.core.names import as_path
from foac.core.progress import say, warn, warn_of
from foac.core.settings import suggest
from foac.core.storage.database import Database
from foac.core.storage.written import entry_of, is_intact, outputs_in, owned
from foac.monitoring.survey.opening import open_survey
from foac.monitoring.survey.store.database import Store, beside
from foac.monitoring.survey.store.recording_table import warn_of_zones
from foac.monitoring.survey.store.sounds import RIGHT
from foac.monitoring.survey.summary import occupancy
from foac.monitoring.survey.summary.activity import draw_activity
from foac.monitoring.survey.summary.caveats import caveats
from foac.monitoring.survey.summary.counts import (
    COLUMNS,
    PERIODS,
    WHOLE,
    Survey,
    count,
    read_survey,
)
from foac.monitoring.survey.summary.report import report_html
from foac.monitoring.survey.tables.syncing import TABLES, synced


class Options(NamedTuple):
    by: str
    confirmed: bool = False
    unchecked: bool = False
    shift: int = 0

    @property
    def kind(self) -> str:
        """In its files' names."""
        return f"{self.by}.confirmed" if self.confirmed else self.by


def summarise(
    found: str | os.PathLike[str],
    *,
    by: str = "day",
    confirmed: bool = False,
    unchecked: bool = False,
    shift: int = 0,
    output: str | os.PathLike[str] | None = None,
) -> pd.DataFrame:
    """Count a survey: site, period, label, events, seconds_scanned, confirmed, unheard.

    It also writes the tables of occupancy and the report. The other arguments are `foac summary`'s
    options, and `output` is its `-o`.
    """
    if by not in (periods := [*PERIODS, WHOLE]):
        raise FoacError(f"by: there is no period '{by}'. {suggest(by, periods)}")
    if confirmed and unchecked:
        raise FoacError("--confirmed counts only what is checked, so it can't go with --unchecked")
    with closing(open_survey(Path(found).expanduser())) as store, ExitStack() as stack:
        folder = beside(store.table, "summary")
        written: Database = store
        if output is not None:
            written = stack.enter_context(outputs_in(folder := Path(output).expanduser()))
        elif store.is_copy:
            raise FoacError(f"{store.folder}: can't be written to. Name another folder with -o DIR")
        options = Options(by, confirmed, unchecked, shift)
        with synced(store):
            revision, checked = store.revision(), read_survey(store, 60 * shift)
        _warn(store, checked)
        counts, contents = summary_files(store, checked, options)
        _write(written, folder, contents, json.dumps([options, revision]))
        if output is None:
            _renew_others(store, folder, revision)
    say(f"Wrote {folder / 'report.html'}, and occupancy.CLASS.{options.kind}.csv beside it")
    if unchecked:
        warn("--unchecked ignores the verdicts, so a 1 may be a false detection")
        return counts[COLUMNS[:5]]
    _say_what_waits(counts)
    return counts.assign(events=counts.confirmed) if confirmed else counts


def summary_files(
    store: Store, checked: Survey, options: Options
) -> tuple[pd.DataFrame, dict[str, bytes]]:
    """The counts, and the report with each table and picture, by their files' names."""
    is_usual = not (options.confirmed or options.unchecked)
    counts, contents = _summary(store, options, checked if is_usual else None)
    activity = contents.get(f"activity.{options.by}.png", b"")
    activity = activity if is_usual else _activity(checked, options.by, "Detections")
    return counts, contents | {"report.html": report_html(store, checked, activity).encode()}


def _warn(store: Store, survey: Survey) -> None:
    for table in TABLES:
        table.warn_of_strays(store)
    for what, names in caveats(survey).items():
        warn_of(names, what)
    warn_of_zones(survey.recordings)


def _summary(
    store: Store, options: Options, survey: Survey | None = None
) -> tuple[pd.DataFrame, dict[str, bytes]]:
    """The counts, and each table and picture by its file's name."""
    if survey is None:
        with store.transaction():
            survey = read_survey(store, 60 * options.shift, options.unchecked, options.confirmed)
    counts = count(survey, options.by)
    contents = dict(_histories(survey, counts, options.kind, options.unchecked))
    title = "Unchecked detections" if options.unchecked else "Detections"
    if options.confirmed:
        survey = replace(survey, events=survey.events[survey.events.state == RIGHT])
        title = "Confirmed events"
    if picture := _activity(survey, options.by, title):
        contents[f"activity.{options.kind}.png"] = picture
    return counts, contents


def _histories(
    survey: Survey, counts: pd.DataFrame, kind: str, unchecked: bool
) -> Iterator[tuple[str, bytes]]:
    """Each file's name and content."""
    cells, sites, taken = occupancy.cells_of(counts), survey.sites(), set[str]()
    codings = {"occupancy": occupancy.OCCUPANCY, "occupancy_fp": occupancy.FALSE_POSITIVES}
    for number, label in enumerate(sorted(survey.classes)):
        name = file_name(label)
        name += f"_{number}" if name.casefold() in taken else ""  # some disks ignore case
        taken.add(name.casefold())
        for start, coding in ({"occupancy": occupancy.UNCHECKED} if unchecked else codings).items():
            yield (
                f"{start}.{name}.{kind}.csv",
                occupancy.history(cells, sites, label, coding).encode(),
            )


def _activity(survey: Survey, by: str, title: str) -> bytes:
    draw_activity(picture := io.BytesIO(), survey, by == "night", title)
    return picture.getvalue()


def _write(written: Database, folder: Path, contents: dict[str, bytes], variant: str) -> None:
    for name, content in contents.items():
        with owned(written, folder / as_path(name), variant=variant) as draft:
            draft.write_bytes(content)


def _renew_others(store: Store, folder: Path, revision: tuple[int, int]) -> None:
    """What earlier summaries wrote there is made again, or removed with its class."""
    stale = defaultdict(set)
    for path in folder.iterdir():
        if (entry := entry_of(store, path)) and entry["variant"] and is_intact(entry, path):
            options, then = json.loads(entry["variant"])
            if tuple(then) != revision:
                stale[Options(*options)].add(entry["name"].rpartition("/")[2])
    for options, names in stale.items():
        contents = _summary(store, options)[1]
        for name in names - set(contents):
            (folder / as_path(name)).unlink(missing_ok=True)
        others = {name for name in set(contents) - names if (folder / as_path(name)).exists()}
        contents = {name: content for name, content in contents.items() if name not in others}
        _write(store, folder, contents, json.dumps([options, revision]))


def _say_what_waits(counts: pd.DataFrame) -> None:
    cells = occupancy.cells_of(counts)
    waiting = cells.label[cells.known == occupancy.WAITING].value_counts().sort_index()
    if waiting.empty:
        say("No cell waits for a verdict")
        return
    each = ", ".join(f"{label} {number:,}" for label, number in waiting.items())
    warn(
        f"{waiting.sum():,} of {(cells.known != occupancy.UNSURVEYED).sum():,} cells wait for a "
        f"verdict ({each}). They have only unheard detections, so their occupancy is NA. "
        "Judge them with `foac review`"
    )
