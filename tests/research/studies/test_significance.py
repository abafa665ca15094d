"""The rank test against the paper and SciPy."""

import pandas as pd
import pytest

from foac.research.studies.significance import (
    Ranking,
    critical_difference,
    rank_methods,
    subset_means,
)


def test_eq_15():
    assert critical_difference(9, 100, 0.05) == pytest.approx(1.2014, abs=5e-5)
    assert critical_difference(2, 1, 0.05) == pytest.approx(1.960, abs=1e-3)  # the normal quantile


def test_eq_14_and_friedman_by_hand():
    ranking = rank_methods(
        pd.DataFrame({"c": [1, 1, 2, 1], "a": [3, 3, 3, 3], "b": [2, 2, 1, 2]}), 0.05
    )
    assert list(ranking.mean_ranks.items()) == [("a", 1), ("b", 2.25), ("c", 2.75)]
    assert ranking.statistic == pytest.approx(4 * (1 + 2.25**2 + 2.75**2 - 12))


def test_methods_that_always_tie_do_not_differ():
    ranking = rank_methods(pd.DataFrame({"a": [0.3, 1], "b": [0.1 + 0.2, 1], "c": [0.3, 1]}), 0.05)
    assert (ranking.p_value, set(ranking.mean_ranks)) == (1, {2})


def test_cliques():
    ranks = pd.DataFrame([[1, 1.5, 2, 2.8, 5]])
    assert Ranking(ranks, 0, 0, critical_difference=1).cliques() == [(0, 2), (2, 3)]


def test_subsets_are_disjoint_blocks_spread_over_the_datasets():
    first, second = pd.DataFrame({"m": range(6)}), pd.DataFrame({"m": range(10, 16)})
    assert subset_means([first, second], 5).m.tolist() == [0.5, 2.5, 4.5, 11, 14]
    assert len(subset_means([first] * 3, 100)) == 18


def test_methods_within_the_critical_difference_share_their_places():
    ranking = Ranking(pd.DataFrame([[1, 1.5, 2, 2.8, 5]], columns=list("abcde")), 0, 0, 1)
    assert [ranking.places(name) for name in "abcde"] == [(1, 3), (1, 3), (1, 4), (3, 4), (5, 5)]
