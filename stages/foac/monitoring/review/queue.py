"""One class's detections with their verdicts, in the order that the listener chooses."""

import functools
from collections.abc import Collection
from typing import Literal, get_args

import numpy as np
import pandas as pd

from foac.monitoring.classifier.learning.history import LEAST_OVERLAP, overlaps
from foac.monitoring.labels.verdicts import Verdict, Word

Order = Literal["highest", "threshold", "spread"]
Shown = Literal["unjudged", "right", "wrong", "unsure", "all"]
STATES = ("unjudged", *get_args(Word))

_BINS = 10  # of scores, from which `spread` draws in turn
_BELOW = 0.3  # its lowest bin has all that is further below the threshold than this


class Queue:
    def __init__(self, label: str, table: pd.DataFrame) -> None:
        self.label = label
        self._arrange(table)

    def _arrange(self, table: pd.DataFrame) -> None:
        """An id depends on the sound alone, so that an open page outlives a refit or a restart."""
        sounds = table[["file", "label", "start_s", "end_s"]].astype(
            {"file": object, "label": object}
        )
        table = table.set_axis(pd.util.hash_pandas_object(sounds, index=False).to_numpy())
        self.table = table[~table.index.duplicated()].sort_values(["file", "start_s"])
        self._rows_of = self.table.groupby("file").indices
        self._spans = self.table[["start_s", "end_s"]].astype(float).to_records(index=False)
        self.scores = self.table.score.to_numpy(float)
        self.is_scored = ~np.isnan(self.scores) & ~self.table.is_stale.to_numpy(bool)
        self._falling = (-self.scores).argsort(kind="stable")
        self.row_of = functools.cache(self._best_fit)
        self.states = np.zeros(len(self.table), int)  # in `STATES`

    def mark(self, verdicts: list[Verdict], files: Collection[str]) -> None:
        """A verdict on one of `files` that fits no detection becomes one, with no score."""
        own = [v for v in verdicts if v.label == self.label and v.file in files]
        if alone := [verdict for verdict in own if self.row_of(verdict) is None]:
            new = pd.DataFrame(alone).drop(columns="verdict").assign(is_stale=False)
            self._arrange(pd.concat([self.table, new]))
        self.states[:] = 0
        for verdict in own:
            self.states[self.row_of(verdict)] = STATES.index(verdict.verdict)

    def _best_fit(self, verdict: Verdict) -> int | None:
        """A new scan may have moved a detection's edges."""
        if (rows := self._rows_of.get(verdict.file)) is None:
            return None
        shares = overlaps(self._spans[rows[0] : rows[-1] + 1], verdict.start_s, verdict.end_s)
        return int(rows[shares.argmax()]) if shares.max() > LEAST_OVERLAP else None

    def counts(self) -> dict[str, int]:
        return dict(
            zip(STATES, np.bincount(self.states, minlength=len(STATES)).tolist(), strict=True)
        )

    def ordered(self, order: Order, shown: Shown, threshold: float) -> np.ndarray:
        """Rows of the table."""
        is_shown = self.states >= 0 if shown == "all" else self.states == STATES.index(shown)
        if order == "spread":
            return self._spread(self.scores, is_shown, threshold)
        rows = self._falling[is_shown[self._falling]]
        if order == "highest":
            return rows
        return rows[np.abs(self.scores[rows] - threshold).argsort(kind="stable")]

    def _spread(self, scores: np.ndarray, is_shown: np.ndarray, threshold: float) -> np.ndarray:
        """At random within each bin, and always from the bin that has had the fewest."""
        if not is_shown.any() or np.isnan(scores).all():
            return np.flatnonzero(is_shown)
        top = np.nanmax(scores)
        bottom = max(np.nanmin(scores), min(threshold, top) - _BELOW)
        bins = np.digitize(scores, np.linspace(bottom, top, _BINS + 1)[1:-1])
        had = np.bincount(bins[~is_shown], minlength=_BINS)
        rows = np.flatnonzero(is_shown)
        rows = rows[self.table.index.to_numpy()[rows].argsort()]
        turns = had[bins[rows]] + pd.Series(rows).groupby(bins[rows]).cumcount().to_numpy()
        return rows[np.lexsort((-bins[rows], turns))]
