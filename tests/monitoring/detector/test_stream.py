"""The first stage on a stream: blocks, the look ahead, the noise floor and memory."""

from dataclasses import replace

import numpy as np
import pytest

from calling import RATE_HZ, detector_for, scene, spans
from foac.monitoring.classifier.fitting.weights import SHIPPED, load_matcher
from foac.monitoring.detector.proposing.proposals import Proposer
from foac.monitoring.detector.spectrogram import BANDS, NoiseFloor

UP = {"up": np.arange(1, 29, 1.3)}


@pytest.fixture(scope="module", params=["labels", "clips", "segments"])
def detector(request):
    detector = detector_for("up", as_clips=request.param == "clips")
    return replace(detector, memory={}) if request.param == "segments" else detector


def new_proposer(detector):
    return Proposer([detector], load_matcher(SHIPPED), 0.3, 0.3)


def pushed(proposer, samples, is_last=False):
    return proposer.rows(proposer.frames(samples, is_last), is_last)


def proposed(detector, samples, size):
    proposer, starts = new_proposer(detector), range(0, len(samples), size)
    rows = [
        pushed(proposer, samples[start : start + size], start == starts[-1]) for start in starts
    ]
    return np.array(np.concatenate(rows).tolist())


@pytest.mark.parametrize("size", [997, 16_000, 100_003])
def test_blocks_make_no_difference(detector, size):
    samples = scene(30, UP, seed=1)
    whole, cut = (proposed(detector, samples, n) for n in (len(samples), size))
    assert len(whole) >= len(UP["up"])
    np.testing.assert_allclose(cut, whole, atol=1e-3)


def test_a_call_is_proposed_within_two_seconds_of_its_end(detector):
    found = pushed(new_proposer(detector), scene(12, {"up": [10]}, seed=1))
    best = found[["start_s", "end_s"]][found["score"].argmax()].tolist()
    assert best == pytest.approx(spans("up", [10])[0], abs=0.04)


def test_little_audio_is_waited_for_however_long_the_stream(detector):
    proposer, samples = new_proposer(detector), scene(30, UP, seed=1)
    for number in range(1, 5):
        pushed(proposer, samples)
        assert 30 * number - proposer.earliest_s < 2


def test_a_sound_that_never_ends_is_still_proposed(detector):
    samples = scene(20, {"up": np.arange(8, 19.5, 0.15)}, seed=1)
    assert len(pushed(proposer := new_proposer(detector), samples[: 19 * RATE_HZ]))
    assert proposer.earliest_s > 15


def test_the_floor_follows_the_noise_and_never_looks_far_ahead():
    power = np.random.default_rng(0).exponential(1, (20_000, BANDS)).astype(np.float32)
    louder = power * np.where(np.arange(len(power)) < 10_000, 1, 100)[:, None]
    usual, changed = (NoiseFloor(0.01).push(frames, is_last=True) for frames in (power, louder))
    np.testing.assert_allclose(changed[:9_950], usual[:9_950], rtol=1e-5)
    assert changed[10_000:10_500].mean() > 50 * usual.mean()
    np.testing.assert_allclose(changed[15_000:], usual[15_000:], rtol=1e-4)


def test_digital_silence_gives_no_candidate(detector):
    assert not len(proposed(detector, np.zeros(10 * RATE_HZ, np.float32), RATE_HZ))
