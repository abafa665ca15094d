"""The measures against scikit-learn, and the rank test against the paper and SciPy."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from sklearn import metrics

from foac.episodes import measures
from foac.experiments.significance import Ranking, critical_difference, rank_methods, subset_means


@given(st.integers(0, 10_000), st.sampled_from([2, 5, 1_000]), st.integers(1, 30))
def test_against_scikit_learn(seed, distinct_scores, unknowns):
    rng = np.random.default_rng(seed)
    answers = rng.permuted(np.tile([0, 1, 2] * 7 + [3] * unknowns, (2, 1)), axis=1)
    nearest, score = (
        rng.integers(3, size=answers.shape),
        rng.integers(distinct_scores, size=answers.shape) / 1.0,
    )
    accepted = rng.random(answers.shape) < 0.5
    table = measures.measure(nearest, score, accepted, answers, 3) / 100
    curves = measures.roc(score, answers < 3)
    for i, row in table.iterrows():
        known = answers[i] < 3
        fpr, tpr, thresholds = metrics.roc_curve(known, score[i], drop_intermediate=False)
        named = [((score[i] >= t) & (nearest[i] == answers[i])).sum() / 21 for t in thresholds]
        expected = {
            "accuracy": metrics.accuracy_score(answers[i][known], nearest[i][known]),
            "auroc": metrics.roc_auc_score(known, score[i]),
            "oscr": metrics.auc(fpr, named),
            "false_accepts": fpr[tpr >= 0.95].min(),
            "macro_f1": metrics.f1_score(
                answers[i], np.where(accepted[i], nearest[i], 3), average="macro"
            ),
        }
        assert row.to_dict() == pytest.approx(expected)
        assert curves[i] == pytest.approx([tpr[fpr <= x + 1e-9].max() for x in measures.ROC_GRID])


def test_interval():
    values = np.array([1.0, 2, 4, 9])
    assert 4 + measures.interval(values) == pytest.approx(
        stats.ttest_1samp(values, 0).confidence_interval().high
    )


def test_eq_16():
    assert [round(100 * measures.openness(5, n), 1) for n in (1, 12)] == [4.7, 32.6]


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
