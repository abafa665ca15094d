"""Tells what the user has changed in a table from what a spreadsheet has only spelt anew."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from foac.monitoring.labels.verdicts import TIMES
from foac.monitoring.survey.store.sounds import Boxes

# Each row has these beside its cells. In the table of files, the last three are empty.
KEY = ["_recording", "_label", "_start_s", "_end_s"]
_LEAST_ROUNDING_S, _SAME_SCORE = 0.0005, 0.006


@dataclass(frozen=True)
class Edits:
    """Of rows that name the survey's recordings. An index says where each row is."""

    rows: pd.DataFrame  # as they are now
    before: pd.DataFrame  # each one's cells as they were, which are empty for a new row
    is_new: np.ndarray
    gone: pd.DataFrame
    unseen: pd.DataFrame  # rows that are missing only because an older copy was edited

    def changed(self, column: str) -> np.ndarray:
        """A column that was removed has not changed."""
        if column not in self.rows:
            return np.zeros(len(self.rows), bool)
        return (self.rows[column] != self.before.get(column, "")).to_numpy()


def edits_between(
    old: pd.DataFrame, new: pd.DataFrame, edited: list[str], has_scores: bool
) -> Edits:
    """`old` says in `_since` which writing of the table first had each row.

    `edited` names the columns in which a change is the user's doing, and no spreadsheet's.
    """
    partners = _partners(old, new)
    is_new, is_gone = partners < 0, ~np.isin(np.arange(len(old)), partners)
    before = (
        old.reset_index(drop=True).reindex(partners).astype(object).fillna("").set_axis(new.index)
    )
    edits = Edits(new, before, is_new, old[is_gone], old[:0])
    is_seen = ~is_gone
    is_seen[_altered(old, new[is_new], has_scores)] = True
    is_unseen = (old._since > old._since[is_seen].to_numpy().max(initial=0)).to_numpy()
    # Who only deletes the latest rows means to. With other edits, they had never seen those.
    is_edited = is_new.any() or (is_gone & ~is_unseen).any()
    is_edited = is_edited or any(edits.changed(column).any() for column in edited)
    # With no row in common it is another table, unless a new detector has changed all events.
    if is_edited and (is_seen.any() or has_scores):
        return Edits(new, before, is_new, old[is_gone & ~is_unseen], old[is_unseen])
    return edits


def groups_of(*tables: pd.DataFrame) -> list[np.ndarray]:
    """For each table's rows, a number that those of one recording and class share."""
    keys = pd.concat([table[KEY[:2]] for table in tables])
    numbers = keys.groupby(KEY[:2]).ngroup().to_numpy()
    return np.split(numbers, np.cumsum([len(table) for table in tables])[:-1])


def spans_of(table: pd.DataFrame) -> tuple[Any, Any]:
    return table._start_s.to_numpy(float), table._end_s.to_numpy(float)


def rounding_s(table: pd.DataFrame) -> float:
    """How far its times may be from those that were written, going by their decimals."""
    cells = pd.concat([table[name] for name in TIMES]) if TIMES[0] in table else pd.Series([""])
    decimals = max((len(c.replace(",", ".").partition(".")[2]) for c in cells.unique()), default=0)
    return max(_LEAST_ROUNDING_S, 0.501 * 10.0**-decimals)


def _partners(old: pd.DataFrame, new: pd.DataFrame) -> np.ndarray:
    """For each new row, the old one with the same recording, class and box; or −1."""
    most_s, (groups, new_groups) = rounding_s(new), groups_of(old, new)
    (starts_s, ends_s), (new_starts_s, new_ends_s) = spans_of(old), spans_of(new)
    # Starts with the rounding as their margin, since a short call may be rounded to a point.
    boxes = Boxes(groups, starts_s - most_s, starts_s + most_s)
    rows, given = boxes.pairs(new_groups, new_starts_s - most_s, new_starts_s + most_s)
    apart_s = np.abs([starts_s[rows] - new_starts_s[given], ends_s[rows] - new_ends_s[given]])
    near = np.flatnonzero(apart_s.max(axis=0, initial=0) <= most_s)
    partners, taken = [-1] * len(new), set()
    pairs = np.c_[rows, given][near[apart_s[:, near].sum(axis=0).argsort(kind="stable")]].tolist()
    for may_share in (False, True):  # one to one, as far as that goes
        for row, number in pairs:
            if partners[number] < 0 and (may_share or row not in taken):
                partners[number] = row
                taken.add(row)
    return np.array(partners, int)


def _altered(old: pd.DataFrame, added: pd.DataFrame, has_scores: bool) -> np.ndarray:
    """The old rows that have been given another box or class. Those keep their scores."""
    boxes = Boxes(old._recording.to_numpy(int), *spans_of(old))
    rows, others = boxes.pairs(added._recording.to_numpy(int), *spans_of(added))
    if not has_scores:
        return rows
    one, other = (
        pd.to_numeric(table.score.str.replace(",", "."), errors="coerce").to_numpy(float)
        for table in (old, added)
    )
    return rows[~(np.abs(one[rows] - other[others]) > _SAME_SCORE)]
