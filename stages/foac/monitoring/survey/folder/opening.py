"""Opens a finished scan's folder, for a review or a summary."""

from pathlib import Path

import pandas as pd

from foac.core.errors import FoacError
from foac.monitoring.labels.events import COLUMNS, COUNT_COLUMN
from foac.monitoring.labels.own_tables import read_columns, require_spans
from foac.monitoring.survey.folder.index import table_of


def require_table(found: Path) -> Path:
    """Its table of events."""
    if not (table := table_of(found)).is_file():
        raise FoacError(
            f"{table}: no such file. Give the folder of a `foac scan -o` that has finished"
        )
    return table


def read_events(table: Path) -> pd.DataFrame:
    numbers = ["start_s", "end_s", "score", COUNT_COLUMN]
    require_spans(events := read_columns(table, COLUMNS, numbers, optional=[COUNT_COLUMN]))
    return events.reset_index(drop=True)
