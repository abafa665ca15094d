"""Keeps the cells of the user's own columns with their recordings and sounds."""

import json

import numpy as np
import pandas as pd

from foac.monitoring.labels.events import is_same_sound
from foac.monitoring.survey.store.database import Store
from foac.monitoring.survey.store.sounds import Boxes
from foac.monitoring.survey.tables.edits import KEY, Edits, groups_of, spans_of

_OF_SOUND = "WHERE (kind, recording, label) = (?, ?, ?)"


def take_remarks(store: Store, kind: str, edits: Edits, own: list[str], earlier: list[str]) -> None:
    """`own` names the user's columns, and `earlier` those that the table had before."""
    is_changed = np.full(len(edits.rows), not set(earlier) <= set(own))
    for name in own:
        is_changed |= edits.changed(name)
    for recording, label, *values in edits.rows[is_changed][KEY + own].to_numpy().tolist():
        sound = {"kind": kind, "recording": recording, "label": label}
        sql = "SELECT rowid, start_s, end_s FROM remarks " + _OF_SOUND
        for number, *span in store.run(sql, *sound.values()):
            if is_same_sound(tuple(span), tuple(values[:2])):
                store.run("DELETE FROM remarks WHERE rowid = ?", number)
        cells = json.dumps(dict(zip(own, values[2:], strict=True)))
        store.put("remarks", **sound, start_s=values[0], end_s=values[1], cells=cells)


def remarks_on(store: Store, kind: str, keys: pd.DataFrame) -> list[dict[str, str]]:
    """For each row, the cells of the user's own columns."""
    sql = "SELECT recording, label, start_s, end_s, cells FROM remarks WHERE kind = ?"
    remarks = store.frame(f"{sql} ORDER BY rowid", kind).set_axis([*KEY, "cells"], axis=1)
    groups, own_groups = groups_of(keys, remarks)
    rows, found = Boxes(groups, *spans_of(keys)).pairs(own_groups, *spans_of(remarks))
    cells = dict(zip(rows.tolist(), remarks.cells.to_numpy()[found], strict=True))
    return [json.loads(cells[row]) if row in cells else {} for row in range(len(keys))]
