"""`scan(top=…)` and `scan(gap=…)`."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

import foac
from enrolling import noise, recording
from faking import fake_candidates
from foac.monitoring.detector.events.joining import joined
from foac.monitoring.labels.events import Event

TWO = [(noise(1), 16_000)] * 2


def rows(table):
    return list(table.itertuples(index=False, name=None))


@pytest.mark.parametrize("threshold", [None, -1.0, 2.0])
def test_top_ranks_over_all_files_whatever_the_threshold(quick_file, monkeypatch, threshold):
    weak = [(n, n + 1, "low", -0.9 + 0.01 * n) for n in range(10)]  # all touch
    strong = [(1, 2, "low", 0.98), (2, 3, "low", 0.99), (3, 4, "low", -0.5), (7, 8, "high", -0.7)]
    fake_candidates(monkeypatch, {"array 1": weak, "array 2": strong})
    assert rows(foac.load(quick_file).calibrate(thresholds=threshold).scan(TWO, top=3)) == [
        ("array 2", 2, 3, "low", 0.99),
        ("array 2", 1, 2, "low", 0.98),
        ("array 2", 7, 8, "high", -0.7),
        ("array 1", 9, 10, "low", -0.81),
    ]


def test_top_on_real_scores(tones):
    table = foac.load(tones).scan(recording(20, [(3, 440), (11, 440)]), 16_000, top=np.int64(2))
    assert sorted(table[table.label == "low"].start_s.round()) == [3, 11]


def test_top_takes_flat_memory(quick, monkeypatch):
    peaks = []
    for count in (3_000, 30_000):
        fake_candidates(
            monkeypatch, {"array 1": ((n, n + 1, "low", -1 / n) for n in range(9, count))}
        )
        tracemalloc.start()
        assert list(quick.scan(TWO[0], top=2).end_s) == [count, count - 2]
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.5 * peaks[0]


def test_each_class_has_its_threshold_and_candidates_stay_as_they_are(quick):
    given = [(0, 1, "low", 0.6), (1, 2, "low", 0.7), (4, 5, "low", 0.5), (8, 9, "high", 0.7)]
    found = [Event(*row) for row in given]
    finder = replace(quick._model.finder(), thresholds={"high": 0.75, "low": 0.5})
    assert finder.events(found) == found[:2]
    assert found == [Event(*row) for row in given]


def test_bouts_join_class_by_class():
    events = [
        Event(0.100, 0.101, "a", 0.5, (30e3, 50e3)),
        Event(0.150, 0.450, "b", 0.3),
        Event(0.401, 0.402, "a", 0.4, (35e3, 60e3)),
        Event(0.301, 0.302, "a", 0.9, (20e3, 40e3)),
        Event(0.603, 0.604, "a", 0.2, (30e3, 50e3)),
    ]
    assert joined(events, 0.2) == [Event(0.1, 0.402, "a", 0.9, (20e3, 60e3), 3), *events[1::3]]


def test_only_gap_adds_the_count(quick, monkeypatch):
    fake_candidates(monkeypatch, {"array 2": [(s, s + 1, "low", 0.99) for s in (1, 4, 9)]})
    assert list(quick.scan(TWO)) == ["file", "start_s", "end_s", "label", "score"]
    assert rows(quick.scan(TWO, gap=2)) == [
        ("array 2", 1, 5, "low", 0.99, 2),
        ("array 2", 9, 10, "low", 0.99, 1),
    ]
    assert list(quick.scan(TWO[0], gap=0, top=1))[-1] == "count"


@pytest.mark.parametrize(
    ("name", "value"), [("top", 0), ("top", 1.5), ("top", True), ("gap", -1), ("gap", np.nan)]
)
def test_bad_values(quick, name, value):
    with pytest.raises(foac.FoacError, match=f"^{name}: should be"):
        quick.scan(TWO, **{name: value})
