"""The curve of precision against score, on made-up detections whose truth is known."""

import numpy as np
import pytest
from scipy import special

from foac.monitoring.review.precision import precision_curve


def draw(seed, choose):
    rng = np.random.default_rng(seed)
    scores = np.sort(rng.normal(-0.1, 0.25, 3_000))[::-1]
    is_right, is_judged = rng.random(3_000) < special.expit(10 * scores - 1), np.zeros(3_000, bool)
    is_judged[choose(scores)] = True
    curve = precision_curve(scores[~is_judged], scores[is_judged], is_right[is_judged], 0.0)
    return curve, np.array([is_right[scores > t].mean() for t in curve.thresholds])


def spread(scores):
    return np.abs(scores - np.linspace(-0.3, 0.5, 60)[:, None]).argmin(axis=1)


def test_the_interval_holds_the_truth_though_verdicts_are_no_random_sample():
    errors, is_inside = [], []
    for seed in range(40):
        curve, truth = draw(seed, spread)
        place = list(curve.thresholds).index(0.0)
        errors.append(curve.precision[place] - truth[place])
        is_inside.append(curve.low[place] <= truth[place] <= curve.high[place])
        assert curve.high[place] - curve.low[place] < 0.35
    assert abs(np.mean(errors)) < 0.03 and np.mean(is_inside) >= 0.8


def test_no_threshold_is_set_below_all_that_was_heard():
    curve, _ = draw(0, lambda scores: slice(10))
    assert curve.detections[curve.point_for(0.5)] == 10
    assert curve.high[20] - curve.low[20] > 0.4


def test_where_all_is_judged_the_estimate_is_the_count():
    curve = precision_curve(np.empty(0), np.arange(6) / 10, np.array([0, 0, 1, 0, 1, 1], bool), 9)
    assert curve.precision == pytest.approx([3 / 6, 3 / 5, 3 / 4, 2 / 3, 1, 1])
    assert curve.thresholds[curve.point_for(0.7)] == 0.15 and curve.low[-1] < 0.5


def test_precision_to_spare_is_not_spent_on_false_alarms():
    curve = precision_curve(np.empty(0), np.arange(30) / 100, np.arange(30) >= 2, 9)
    assert curve.precision[0] > 0.9 and curve.thresholds[curve.point_for(0.9)] == 0.015
