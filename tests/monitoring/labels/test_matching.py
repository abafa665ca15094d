"""Pairing detections with labels."""

import runpy

import numpy as np
import pandas as pd

from common import SHARED, needs_shared
from foac.monitoring.labels.scoring.matching import f_score, match

NONE = np.empty((0, 2))


def test_each_label_pairs_once_and_as_many_as_can():
    labelled = np.array([[0, 10], [6, 16], [30, 31], [50, 60]])
    found = np.array([[3, 13], [0, 8], [30, 31], [30, 31], [50, 53], [70, 71], [70, 71]])
    matches = match(found, labelled, np.array([[70, 71]]))
    assert matches.counts().tolist() == [3, 3, 1]
    assert matches.misses.tolist() == [False, False, False, True]  # an IoU of just 0.3
    assert f_score(*matches.counts()) == 60
    assert match(NONE, labelled, NONE).counts().tolist() == [0, 0, 4]
    assert match(found, NONE, NONE).counts().tolist() == [0, 7, 0]


@needs_shared("events", "tasks.py")
def test_it_agrees_with_the_tasks_own_scorer():
    theirs, rng = runpy.run_path(SHARED / "events/tasks.py"), np.random.default_rng(0)
    for _ in range(200):
        spans = [
            np.cumsum([rng.uniform(0, 20, n), rng.lognormal(-0.5, 1, n)], axis=0).T
            for n in rng.integers(0, 40, 3)
        ]
        tables = [pd.DataFrame(s, columns=["start_s", "end_s"]) for s in spans[1:]]
        task = theirs["Task"]("", "", [], [theirs["Stretch"]("", None, 0, *tables)])
        assert match(*spans).counts().tolist() == theirs["counts"](task, spans[:1]).tolist()
