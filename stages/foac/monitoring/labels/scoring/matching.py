"""Pairs detections with labelled events, one to one, as DCASE's few-shot challenge does."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import maximum_bipartite_matching

from foac.monitoring.labels.events import MIN_IOU


class Timed(Protocol):
    @property
    def start_s(self) -> float: ...
    @property
    def end_s(self) -> float: ...


@dataclass(frozen=True)
class Matches:
    """Masks over the detections, and then over the labelled events."""

    hits: np.ndarray
    false_alarms: np.ndarray
    misses: np.ndarray

    def counts(self) -> np.ndarray:
        return np.array([self.hits.sum(), self.false_alarms.sum(), self.misses.sum()])


def spans_of(events: Iterable[Timed]) -> np.ndarray:
    """(events, 2): each start and end."""
    return np.array([(e.start_s, e.end_s) for e in events], float).reshape(-1, 2)


def match(found: np.ndarray, labelled: np.ndarray, unknown: np.ndarray) -> Matches:
    """Each is (n, 2) seconds. A spare detection that pairs with an unknown sound doesn't count."""
    partners = _partners(found, labelled)
    hits, misses = partners >= 0, np.ones(len(labelled), bool)
    misses[partners[hits]] = False
    false_alarms = ~hits
    false_alarms[~hits] = _partners(found[~hits], unknown) < 0
    return Matches(hits, false_alarms, misses)


def overlaps_any(spans: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Whether each span shares a moment with one of the others."""
    starts, ends = others[np.argsort(others[:, 0])].T
    latest_end = np.r_[-np.inf, np.maximum.accumulate(ends)]
    return latest_end[np.searchsorted(starts, spans[:, 1], side="right")] >= spans[:, 0]


def f_score(hits: float, false_alarms: float, misses: float) -> float:
    """In percent."""
    return 200 * hits / max(1, 2 * hits + false_alarms + misses)


def _partners(found: np.ndarray, labelled: np.ndarray) -> np.ndarray:
    """Each detection's event in a largest matching, or -1. Only near pairs are compared."""
    if not (len(found) and len(labelled)):
        return np.full(len(found), -1)
    order = np.argsort(labelled[:, 0], kind="stable")
    starts, longest = labelled[order, 0], (found[:, 1] - found[:, 0]) / MIN_IOU
    first, last = np.searchsorted(starts, [found[:, 1] - longest, found[:, 1]])
    counts = last - first
    rows = np.repeat(np.arange(len(found)), counts)
    columns = order[np.arange(len(rows)) + np.repeat(last - counts.cumsum(), counts)]
    low, high = np.sort([found[rows], labelled[columns]], axis=0)
    near = (low[:, 1] - high[:, 0]) / (high[:, 1] - low[:, 0]) > MIN_IOU
    pairs = csr_matrix((near[near], (rows[near], columns[near])), (len(found), len(labelled)))
    return maximum_bipartite_matching(pairs.sorted_indices(), perm_type="column")
