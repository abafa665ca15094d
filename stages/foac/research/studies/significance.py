"""Fig. 7: ranks over subsets of episodes, the Friedman test and Nemenyi's critical difference."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats


@dataclass(frozen=True)
class Ranking:
    ranks: pd.DataFrame  # a row per subset, a column per method; 1 is best, and ties share
    statistic: float
    p_value: float
    critical_difference: float

    @property
    def mean_ranks(self) -> pd.Series:
        """Eq 14, best first."""
        return self.ranks.mean().sort_values(kind="stable")

    def places(self, method: str) -> tuple[int, int]:
        """The best and the worst place that it may have, given the methods that it is tied with."""
        leads = self.mean_ranks[method] - self.mean_ranks
        above, below = leads > self.critical_difference, leads < -self.critical_difference
        return 1 + int(above.sum()), int((~below).sum())

    def cliques(self) -> list[tuple[int, int]]:
        """The longest runs of `mean_ranks`, first to last, within one critical difference."""
        means = self.mean_ranks.to_numpy()
        ends = np.searchsorted(means, means + self.critical_difference, side="right") - 1
        return [(i, int(end)) for i, end in enumerate(ends) if end > max([i, *ends[:i]])]


def critical_difference(methods: int, subsets: int, significance: float) -> float:
    """Eq 15, with q from the Studentized range."""
    q = stats.studentized_range.ppf(1 - significance, methods, np.inf) / np.sqrt(2)
    q = round(q, 3)  # as the printed tables, and so the paper, have it
    return float(q * np.sqrt(methods * (methods + 1) / (6 * subsets)))


def subset_means(datasets: list[pd.DataFrame], subsets: int) -> pd.DataFrame:
    """Cut each dataset's (episodes, methods) scores into disjoint blocks, `subsets` in all."""
    means = []
    for scores, share in zip(datasets, np.array_split(range(subsets), len(datasets)), strict=True):
        if count := min(len(share), len(scores)):
            means.append(scores.groupby(np.arange(len(scores)) * count // len(scores)).mean())
    return pd.concat(means, ignore_index=True)


def rank_methods(scores: pd.DataFrame, significance: float) -> Ranking:
    """`scores` has a row per subset and at least three methods."""
    scores = scores.round(3)  # equal scores must tie, however their sums were rounded
    ranks = scores.rank(axis=1, ascending=False)
    statistic, p_value = 0.0, 1.0
    if (ranks.nunique(axis=1) > 1).any():
        statistic, p_value = stats.friedmanchisquare(*scores.to_numpy().T)
    difference = critical_difference(scores.shape[1], len(scores), significance)
    return Ranking(ranks, float(statistic), float(p_value), difference)
