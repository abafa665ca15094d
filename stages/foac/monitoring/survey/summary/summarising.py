"""`foac summary`: a survey's counts, with its tables of occupancy and its report."""

import io
import os
import re
from collections.abc import Iterator
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path

import pandas as pd

from foac.core.errors import FoacError
from foac.core.escaping import file_name
from foac.core.names import as_path, shown_name
from foac.core.progress import say, warn, warn_of
from foac.core.settings import suggest
from foac.core.storage.database import Database
from foac.core.storage.written import entry_of, is_intact, outputs_in, owned
from foac.monitoring.survey.opening import open_survey
from foac.monitoring.survey.store.database import Store, beside
from foac.monitoring.survey.store.sites import warn_of_zones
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

_HISTORY = re.compile(r"occupancy(?:_fp)?\.(.*)\.(?:hour|day|night|survey)(?:\.confirmed)?\.csv")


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
        with synced(store):
            checked = survey = read_survey(store, 60 * shift)
            if confirmed or unchecked:
                survey = read_survey(store, 60 * shift, unchecked, top=confirmed)
        _warn(store, checked)
        counts, kind = count(survey, by), f"{by}.confirmed" if confirmed else by
        contents = dict(_histories(survey, counts, kind, unchecked))
        activity = shown = _activity(checked, by, "Detections")
        if confirmed:
            survey = replace(survey, events=survey.events[survey.events.state == RIGHT])
        if confirmed or unchecked:
            shown = _activity(
                survey, by, "Confirmed events" if confirmed else "Unchecked detections"
            )
        contents |= {f"activity.{kind}.png": shown} if shown else {}
        contents["report.html"] = report_html(store, checked, activity).encode()
        _write(written, folder, contents)
    say(f"Wrote {folder / 'report.html'}, and beside it occupancy.CLASS.{kind}.csv for each class")
    if unchecked:
        warn("--unchecked ignores the verdicts, so a 1 may be a false detection")
        return counts[COLUMNS[:5]]
    _say_what_waits(counts)
    return counts.assign(events=counts.confirmed) if confirmed else counts


def _warn(store: Store, survey: Survey) -> None:
    for table in TABLES:
        table.warn_of_strays(store)
    for what, names in caveats(survey).items():
        warn_of(names, what)
    warn_of_zones(survey.recordings)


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


def _write(written: Database, folder: Path, contents: dict[str, bytes]) -> None:
    """The tables of a class that the survey no longer has are removed."""
    for name, content in contents.items():
        with owned(written, folder / as_path(name)) as draft:
            draft.write_bytes(content)
    classes = {found[1] for found in map(_HISTORY.fullmatch, contents) if found}
    for path in folder.glob("occupancy*.csv"):
        found = _HISTORY.fullmatch(shown_name(path.name))
        if found and found[1] not in classes and is_intact(entry_of(written, path), path):
            path.unlink()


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
