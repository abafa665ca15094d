"""`foac summary`: a survey's counts, with tables of occupancy and a picture beside its events."""

import os
from pathlib import Path

import pandas as pd

from foac.core.errors import FoacError
from foac.core.escaping import file_name
from foac.core.names import as_path
from foac.core.progress import say
from foac.core.settings import suggest
from foac.core.storage.files import prepare_folder
from foac.core.storage.ledger import owned
from foac.monitoring.survey.folder.index import EVENTS_FILE
from foac.monitoring.survey.folder.opening import require_table
from foac.monitoring.survey.summary.counts import PERIODS, Survey, count, read_survey
from foac.monitoring.survey.summary.occupancy import histories


def summarise(
    found: str | os.PathLike[str], *, by: str = "day", confirmed: bool = False, shift: int = 0
) -> pd.DataFrame:
    """Count a scan's events: site, period, label, events, seconds_scanned.

    It also writes the folder's tables of occupancy and its picture of activity. The other
    arguments are `foac summary`'s options.
    """
    if by not in PERIODS:
        raise FoacError(f"by: there is no period '{by}'. {suggest(by, PERIODS)}")
    survey = read_survey(table := require_table(Path(found).expanduser()), confirmed, 60 * shift)
    _write_report(table, survey, counts := count(survey, by), by, confirmed)
    return counts


def _write_report(
    table: Path, survey: Survey, counts: pd.DataFrame, by: str, confirmed: bool
) -> None:
    folder = table.with_name("summary" if table.name == EVENTS_FILE else f"{table.stem}.summary")
    prepare_folder(folder)
    kind, taken = f"{by}.confirmed" if confirmed else by, set[str]()
    for number, (label, text) in enumerate(histories(counts)):
        name = file_name(label)
        name += f"_{number}" if name.casefold() in taken else ""  # some disks ignore case
        taken.add(name.casefold())
        with owned(folder / as_path(f"occupancy.{name}.{kind}.csv")) as draft:
            draft.write_bytes(text.encode())
    say(f"Wrote a table of occupancy for each class: {folder / f'occupancy.CLASS.{kind}.csv'}")
    if survey.files.clock_s.notna().any():
        from foac.monitoring.survey.summary.activity import draw_activity

        title = "Confirmed events" if confirmed else "Detections"
        with owned(picture := folder / f"activity.{kind}.png") as draft:
            draw_activity(draft, survey, by == "night", title)
        say(f"Wrote a picture of activity: {picture}")
