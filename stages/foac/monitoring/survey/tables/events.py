"""`events.csv`: the events with their verdicts. A row that is added or deleted is a verdict too."""

import numpy as np
import pandas as pd

from foac.core.errors import FoacError
from foac.core.progress import warn
from foac.monitoring.labels.events import CLOCK_COLUMNS, COLUMNS, COUNT_COLUMN
from foac.monitoring.survey.store.database import Store
from foac.monitoring.survey.store.recording_table import TOP, recording_table
from foac.monitoring.survey.store.sounds import classes_of, event_columns, sound_table, sounds_of
from foac.monitoring.survey.store.verdicts import Box, give, new_step
from foac.monitoring.survey.tables.edits import Edits, rounding_s
from foac.monitoring.survey.tables.table import Table
from foac.monitoring.survey.tables.verdicts import boxes_of, link_classes, with_detection

_MANY = 5  # rows: to give more than these of a class another, and leave none, is to rename it


def _rows(store: Store) -> pd.DataFrame:
    classes, recordings = classes_of(store), recording_table(store)
    table = sound_table(store, {k: sounds_of(store, k, top=True).listed() for k in classes})
    columns = event_columns(recordings := recordings[recordings.is_counted])
    if (table["count"] > 1).any() or any(row["gap_s"] is not None for row in classes.values()):
        columns.append(COUNT_COLUMN)
    if table.state.any():
        columns.append("verdict")
    if (recordings.status == TOP).all():
        table = table.sort_values("score", ascending=False, kind="stable")
    return table[["recording", *columns]]


def _take(store: Store, edits: Edits) -> None:
    rows = edits.rows.assign(verdict=edits.rows.get("verdict", ""))
    is_added, most_s = edits.is_new.copy(), rounding_s(rows)
    for number in np.flatnonzero(is_added & (rows.score != "") & (rows.verdict == "")):
        # An older copy has events that a later scan has dropped or moved. Nobody added those.
        (box,) = boxes_of(rows.iloc[[number]])
        is_added[number] = edits.unseen.empty and not _is_detection(store, box, most_s)
    _refuse_renaming(store, edits.gone, rows[is_added], rows)
    step = new_step(store)
    for box in boxes_of(edits.gone):
        give(store, step, with_detection(store, box)[0], "wrong", is_edit=True)
    is_given = is_added | (edits.changed("verdict") & (rows.verdict != "").to_numpy())
    each = boxes_of(rows[is_given]), rows.verdict[is_given], is_added[is_given].tolist()
    for box, word, is_edit in zip(*each, strict=True):
        word = word or "right"
        give(store, step, with_detection(store, box)[0], word, is_edit=is_edit and word == "right")
    link_classes(store, step)
    if len(edits.gone) or is_added.any():
        warn(
            f"{store.table}: your edits are now verdicts. Rows that are gone are wrong "
            f"({len(edits.gone)}), and new ones are right ({is_added.sum()})"
        )


def _is_detection(store: Store, box: Box, most_s: float) -> bool:
    found = with_detection(store, box)[1]
    return bool(
        found and max(abs(found.start_s - box.start_s), abs(found.end_s - box.end_s)) <= most_s
    )


def _refuse_renaming(
    store: Store, gone: pd.DataFrame, added: pd.DataFrame, rows: pd.DataFrame
) -> None:
    """That would confirm every one of its events, unheard."""
    moved = gone.merge(added[~added._label.isin(classes_of(store))], on=["_recording", "_start_s"])
    for label, count in moved._label_x.value_counts().items():
        if count > _MANY and not (rows._label == label).any():
            raise FoacError(
                f"{store.table}: every '{label}' has another name, which would confirm them all. "
                "Rename a class in a copy of the table. Here, change it back, or delete the file"
            )


EVENTS = Table(
    "events",
    COLUMNS,
    [*CLOCK_COLUMNS, COUNT_COLUMN, "verdict"],
    ["verdict"],
    lambda store: store.table,
    _rows,
    _take,
)
