"""The measures against scikit-learn."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from sklearn import metrics

from foac.research.episodes import measures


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
