"""Scoring episodes. Every function takes (episodes, queries) arrays and scores each row.

Known queries are the positives, and a higher score means more surely known.
"""

import numpy as np
import pandas as pd
from scipy.special import stdtrit

ROC_GRID = np.linspace(0, 1, 51)
FURTHER_SCORE = "auroc_by_"  # with a score's name, the measure that is its AUROC


def _apart(values: np.ndarray, known: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The known and the unknown queries' values. All episodes have as many of each."""
    return values[known].reshape(len(values), -1), values[~known].reshape(len(values), -1)


def _unknowns_beaten(score: np.ndarray, known: np.ndarray) -> np.ndarray:
    """For each known query, the share of unknown ones that score lower; ties count half."""
    positives, negatives = _apart(score, known)
    positives, negatives = positives[:, :, None], negatives[:, None, :]
    return ((positives > negatives).mean(axis=2) + (positives >= negatives).mean(axis=2)) / 2


def accuracy(correct: np.ndarray, known: np.ndarray) -> np.ndarray:
    return _apart(correct, known)[0].mean(axis=1)


def auroc(score: np.ndarray, known: np.ndarray) -> np.ndarray:
    return _unknowns_beaten(score, known).mean(axis=1)


def oscr(score: np.ndarray, correct: np.ndarray, known: np.ndarray) -> np.ndarray:
    """The area under the rate of accepted *and correctly named* queries against false accepts."""
    return (_unknowns_beaten(score, known) * _apart(correct, known)[0]).mean(axis=1)


def accepted_at(score: np.ndarray, known: np.ndarray, true_accepts: float = 0.95) -> np.ndarray:
    """Which queries pass their episode's highest threshold that accepts enough knowns."""
    positives = _apart(score, known)[0]
    needed = int(np.ceil(round(true_accepts * positives.shape[1], 9)))
    return score >= np.sort(positives, axis=1)[:, [-needed]]


def false_accepts(score: np.ndarray, known: np.ndarray, true_accepts: float = 0.95) -> np.ndarray:
    """The share of unknowns accepted at that threshold."""
    return _apart(accepted_at(score, known, true_accepts), known)[1].mean(axis=1)


def macro_f1(decisions: np.ndarray, answers: np.ndarray, way: int) -> np.ndarray:
    """The mean F1 over the known classes and "unknown", which is label `way`."""
    labels = np.arange(way + 1)
    said, true = decisions[..., None] == labels, answers[..., None] == labels
    return (2 * (said & true).sum(axis=1) / (said.sum(axis=1) + true.sum(axis=1))).mean(axis=1)


def roc(score: np.ndarray, known: np.ndarray) -> np.ndarray:
    """The best true-accept rate within each false-accept rate of `ROC_GRID`."""
    positives, negatives = _apart(score, known)
    descending = np.pad(-np.sort(-negatives, axis=1), ((0, 0), (0, 1)), constant_values=-np.inf)
    allowed = np.floor((ROC_GRID * negatives.shape[1]).round(9)).astype(int)
    return (positives[:, None, :] > descending[:, allowed, None]).mean(axis=2)


def measure(
    nearest: np.ndarray,
    score: np.ndarray,
    accepted: np.ndarray | None,
    answers: np.ndarray,
    way: int,
    further: dict[str, np.ndarray] | None = None,
) -> pd.DataFrame:
    """Every measure in percent, a row per episode. Macro-F1 needs the method's own decisions."""
    known, correct = answers < way, nearest == answers
    columns = {
        "accuracy": accuracy(correct, known),
        "auroc": auroc(score, known),
        "oscr": oscr(score, correct, known),
        "false_accepts": false_accepts(score, known),
    }
    if accepted is not None:
        columns["macro_f1"] = macro_f1(np.where(accepted, nearest, way), answers, way)
    columns |= {FURTHER_SCORE + name: auroc(s, known) for name, s in (further or {}).items()}
    return 100 * pd.DataFrame(columns)


def interval(values: np.ndarray | pd.Series) -> float:
    """Half the width of the mean's 95% interval."""
    count = len(values)
    return float(stdtrit(count - 1, 0.975) * np.std(values, ddof=1) / np.sqrt(count))


def openness(way: int, open_way: int) -> float:
    """Eq 16."""
    return 1 - (2 * way / (2 * way + open_way)) ** 0.5
