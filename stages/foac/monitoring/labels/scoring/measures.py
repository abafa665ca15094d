"""Precision, recall and F-score for each class, and the search for its best threshold."""

from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

import numpy as np
import pandas as pd

from foac.core.progress import progress
from foac.monitoring.labels.scoring.matching import f_score

_MOST_TRIED = 200  # thresholds in one round of the search
_BELOW_LOWEST = 0.01  # where no lower score gives a middle
_DECIMALS = 6  # of a threshold, as the CSV has it


class Scored(Protocol):
    """Labelled audio with its scores. Counts are hits, false alarms and misses."""

    command: str  # whose results these are
    thresholds: np.ndarray  # those in force, by class
    names: set[str]  # of the audio

    def scores(self, label: str) -> tuple[np.ndarray, np.ndarray]:
        """The scores of the class's candidates, and whether each may be a hit."""

    def sweep(self, label: str, thresholds: np.ndarray) -> np.ndarray:
        """(thresholds, 3): the counts of one class alone, at each threshold."""

    def counts(self, thresholds: np.ndarray) -> np.ndarray:
        """(classes, 3): the counts of all classes together, each at its own threshold."""

    def write_errors(self, folder: Path) -> None:
        """Lists each miss and false alarm, at the thresholds in force."""


@dataclass(frozen=True)
class Evaluation:
    table: pd.DataFrame
    curves: list[np.ndarray]  # for each class, its counts at rising thresholds
    best_counts: np.ndarray  # (classes, 3)


def measure(scored: Scored, classes: list[str]) -> Evaluation:
    """A share of nothing is NaN, and so is the best threshold of a class with no labels."""
    current, counts = scored.thresholds, scored.counts(scored.thresholds)
    searches = [
        _search(scored, label, float(current[index]))
        for index, label in enumerate(progress(classes, "finding thresholds", unit="class"))
    ]
    best = np.array([threshold for threshold, _ in searches], np.float32)
    f_scores = _f_scores(counts)
    # Classes that compete for a sound may lose together what each gains alone.
    while True:
        best_counts = scored.counts(best)
        if not (worse := _f_scores(best_counts) < f_scores).any():
            break
        best = np.where(worse, current, best) if (best != current)[worse].any() else current
    precision, recall = precision_and_recall(counts)
    table = pd.DataFrame(counts, columns=["hits", "false_alarms", "misses"]).assign(
        precision=precision,
        recall=recall,
        f_score=f_scores,
        threshold=current.astype(float).round(_DECIMALS),
        best_threshold=best.astype(float).round(_DECIMALS),
        best_f_score=_f_scores(best_counts),
    )
    table.loc[np.isnan(recall), ["f_score", "best_threshold", "best_f_score"]] = np.nan
    table.insert(0, "label", classes)
    return Evaluation(table, [curve for _, curve in searches], best_counts)


def precision_and_recall(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """In percent, from (n, 3) counts."""
    hits, false_alarms, misses = counts.T
    with np.errstate(invalid="ignore"):
        return 100 * hits / (hits + false_alarms), 100 * hits / (hits + misses)


def _f_scores(counts: np.ndarray) -> np.ndarray:
    return np.array([f_score(*row) for row in counts])


def _search(scored: Scored, label: str, current: float) -> tuple[float, np.ndarray]:
    """The class's best threshold, and its curve. Of many, a spread is tried and then narrowed."""
    thresholds = _worth_trying(*scored.scores(label), current)
    curves = []
    while len(thresholds):
        tried = np.linspace(0, len(thresholds) - 1, min(len(thresholds), _MOST_TRIED)).astype(int)
        curves.append(scored.sweep(label, thresholds[tried]))
        f_scores = _f_scores(curves[-1])
        ties = np.flatnonzero(f_scores == f_scores.max())
        chosen = tried[place := ties[len(ties) // 2]]
        if len(tried) == len(thresholds):
            return float(thresholds[chosen]) if f_scores[place] else current, curves[0]
        step = len(thresholds) // _MOST_TRIED + 1
        thresholds = thresholds[max(0, chosen - step) : chosen + step + 1]
    return current, np.empty((0, 3), int)


def _worth_trying(scores: np.ndarray, may_hit: np.ndarray, current: float) -> np.ndarray:
    """Rising. Each is midway between a score that may be a hit and the next one below it."""
    if not len(levels := np.unique(scores)):
        return levels
    middles = np.r_[min(current, levels[0] - _BELOW_LOWEST), (levels[:-1] + levels[1:]) / 2]
    return middles[np.isin(levels, scores[may_hit])].round(_DECIMALS).astype(np.float32)
