"""Events from a stream: what the horizon promises, and that blocks make no difference."""

import math
from itertools import pairwise
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import foac
from common import tone
from enrolling import chirps, noise, recording
from foac.monitoring.detector.events.suppression import Suppressor, in_order, strongest
from foac.monitoring.detector.verifying.stillness import PERIOD_S, Stillness
from foac.monitoring.labels.events import Event
from pinned import VERSION_2

AUDIO = (recording(30, [(3, 440), (4.1, 440), (17, 440)]) + chirps(30, [1, 9, 9.3, 21])).astype(
    "f4"
)


@pytest.fixture(scope="module")
def finder():
    """A class that the network finds, and a steady one from clips."""
    return foac.load(VERSION_2)._model.finder()


def batches(finder, samples, size):
    starts = range(0, len(samples), size)
    blocks = ((samples[start : start + size], start == starts[-1]) for start in starts)
    return finder.scanner.rows(blocks)


def test_no_candidate_starts_before_an_earlier_horizon(finder):
    found = list(batches(finder, AUDIO, 800))
    horizons_s = np.maximum.accumulate([horizon_s for _, horizon_s in found])
    assert sum(len(rows) for rows, _ in found) > 7 and horizons_s[-2] > 26
    for (rows, _), horizon_s in zip(found[1:], horizons_s, strict=False):
        assert (rows["start_s"] >= horizon_s - 1e-6).all()


@pytest.mark.parametrize("size", [801, 16_000])
def test_the_events_are_those_of_the_whole_recording(finder, size):
    whole, cut = (
        in_order(e for events, *_ in finder.stream(batches(finder, AUDIO, n)) for e in events)
        for n in (len(AUDIO), size)
    )
    assert {event.label for event in whole} == {"chirp", "low"}
    assert [(e.start_s, e.end_s, e.label) for e in cut] == [
        (e.start_s, e.end_s, e.label) for e in whole
    ]
    assert [e.score for e in cut] == pytest.approx([e.score for e in whole], abs=1e-3)


def test_a_call_is_given_within_a_second_of_its_end(finder):
    given_s = [
        (number + 1) * 0.05 - event.end_s
        for number, (events, *_) in enumerate(finder.stream(batches(finder, AUDIO, 800)))
        for event in events
        if event.label == "chirp" and event.start_s > 5
    ]
    assert len(given_s) == 3 and max(given_s) < 1 + finder.scanner.cutter.windowing.seconds


DETECTORS = {
    "call": SimpleNamespace(memory=True, is_steady=False, band_hz=(1, 3)),
    "voice": SimpleNamespace(memory=False, is_steady=False, band_hz=(1, 4)),
    "hum": SimpleNamespace(memory=False, is_steady=True, typical_s=2, band_hz=(2, 4)),
}
CANDIDATES = st.tuples(st.integers(0, 40), st.integers(1, 8), st.sampled_from(list(DETECTORS)))


@given(st.lists(CANDIDATES, max_size=25, unique=True), st.randoms(use_true_random=False))
def test_suppressing_a_stream_is_suppressing_the_whole(drawn, random):
    scores = random.sample(range(1, 100), len(drawn))
    events = [
        Event(start / 2, (start + length) / 2, label, score / 100, DETECTORS[label].band_hz)
        for (start, length, label), score in zip(drawn, scores, strict=True)
    ]
    events.sort(key=lambda event: event.end_s)
    suppressor, found = Suppressor(DETECTORS), []
    for index, event in enumerate(events):
        horizon_s = min((later.start_s for later in events[index + 1 :]), default=math.inf)
        found += suppressor.push([event], horizon_s)
    assert in_order(found) == Suppressor(DETECTORS).push(events, math.inf)


def test_steady_noise_is_verified_once_in_each_period():
    stillness, ends_s = Stillness(), np.arange(5, 2.5 * PERIOD_S, 5)
    heard = [s for s in ends_s if not stillness.is_unchanged(noise(5, int(s)).astype("f4"), s)]
    assert [later - s for s, later in pairwise([0, *heard[1:]])] == [PERIOD_S] * 2


@pytest.mark.parametrize(
    "added",
    [0.002 * tone(700, 5), noise(5, 9), np.pad(noise(0.03, 9, 0.004), (40_000, 39_520))],
    ids=["a faint hum", "louder noise", "a click"],
)
def test_a_change_is_verified(added):
    (stillness := Stillness()).is_unchanged(noise(5).astype("f4"), 5)
    assert not stillness.is_unchanged((noise(5, 1) + added).astype("f4"), 10)


@given(st.lists(CANDIDATES, max_size=25, unique=True), st.randoms(use_true_random=False))
def test_the_runners_up_of_a_class_are_what_a_lower_threshold_adds(drawn, random):
    scores = random.sample(range(1, 100), len(drawn))
    events = [
        Event(start / 2, (start + length) / 2, "call", score / 100, (1, 3))
        for (start, length, _), score in zip(drawn, scores, strict=True)
    ]
    offered = strongest(events, DETECTORS, lambda event: event.score > 0.7)
    for threshold in (0.9, 0.5, 0):
        kept = Suppressor(DETECTORS).push((e for e in events if e.score > threshold), math.inf)
        assert kept == [event for event in offered if event.score > threshold]
