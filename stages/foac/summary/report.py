"""Writes a survey's tables of occupancy and its picture, beside its table of events."""

from pathlib import Path

import pandas as pd

from foac.core.escaping import file_name
from foac.core.files import prepare_folder
from foac.core.names import as_path
from foac.core.progress import say
from foac.outputs.ledger import owned
from foac.summary.counts import Survey
from foac.summary.occupancy import histories
from foac.survey.index import EVENTS_FILE


def write_report(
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
        from foac.summary.activity import draw_activity

        title = "Confirmed events" if confirmed else "Detections"
        with owned(picture := folder / f"activity.{kind}.png") as draft:
            draw_activity(draft, survey, by == "night", title)
        say(f"Wrote a picture of activity: {picture}")
