"""Finding the sound inside a clip, and what a detector takes from its examples."""

import numpy as np
import pytest
from scipy import signal

from calling import RATE_HZ, band_of, clip_of, detector_for, scene
from foac.audio.windows.settings import WindowSettings
from foac.monitoring.classifier.excerpts.excerpt import Box, Excerpt, as_flac
from foac.monitoring.classifier.fitting.calibration import bias_of
from foac.monitoring.classifier.fitting.calls import calls_of
from foac.monitoring.classifier.fitting.detectors import fit_detector
from foac.monitoring.classifier.support import SupportSet
from foac.monitoring.detector.proposing.proposals import Proposer


@pytest.mark.parametrize("start_s", [0.05, 0.4, 0.8])
def test_a_clips_sound_is_found_wherever_it_lies(start_s):
    (call,) = calls_of("up", [clip_of(scene(1, {"up": [start_s]}), "up")])
    assert (call.start_s, call.end_s) == pytest.approx((start_s, start_s + 0.15), abs=0.04)
    assert not call.is_steady


def test_a_click_in_a_long_clip_keeps_its_own_length():
    samples = scene(2, {})
    samples[RATE_HZ:][:160] += 0.5 * np.sin(2 * np.arange(160)) * np.hanning(160)
    (call,) = calls_of("bat", [clip_of(samples, "bat")])
    assert (call.start_s, call.end_s) == pytest.approx((1, 1.005), abs=0.003)


def test_a_clip_of_noise_is_one_steady_sound():
    (call,) = calls_of("rain", [clip_of(scene(2, {}), "rain")])
    assert (call.start_s, call.end_s, call.is_steady) == (0, 2, True)


def test_a_point_label_gets_the_sound_beside_it():
    excerpt = Excerpt(as_flac(scene(5, {"up": [2]})), RATE_HZ, boxes=(Box("up", 2.1, 2.1),))
    (call,) = calls_of("up", [excerpt])
    assert (call.start_s, call.end_s) == pytest.approx((2, 2.15), abs=0.04)


def test_in_a_chorus_the_sound_is_the_one_that_the_clips_share():
    rng, time = np.random.default_rng(0), np.arange(3 * RATE_HZ) / RATE_HZ
    song = 0.02 * signal.chirp(time % 0.1, 6_000, 0.1, 7_000) * (abs(time - 1.5) < 0.6)
    others = [{"up": rng.uniform(0, 0.1) + np.arange(0, 2.7, 0.2)} for _ in range(4)]
    clips = [clip_of(scene(3, chorus, n) + song, "song") for n, chorus in enumerate(others)]
    for call in calls_of("song", clips):
        assert (call.start_s, call.end_s) == pytest.approx((0.9, 2.1), abs=0.15)
        assert call.band_hz == pytest.approx((6_000, 7_000), rel=0.15)


@pytest.mark.parametrize("as_clips", [False, True])
def test_each_class_has_its_own_band_and_time_scale(as_clips):
    up, high = (detector_for(name, as_clips) for name in ("up", "high"))
    assert up.band_hz == pytest.approx((2_000, 3_000), rel=0.2)
    assert high.band_hz == pytest.approx((11_000, 13_000), rel=0.2)
    assert high.spectrogram.step_s < up.spectrogram.step_s
    assert up.memory and up.check is None


def test_a_faint_call_is_found_over_a_rumble_that_swells():
    time, clips = np.arange(2 * RATE_HZ) / RATE_HZ, []
    for seed in range(3):
        noise = np.random.default_rng(seed).standard_normal(len(time))
        rumble = signal.sosfilt(signal.butter(4, 150, fs=RATE_HZ, output="sos"), noise)
        call = 0.12 * (scene(2, {"up": [0.9]}, seed) - scene(2, {}, seed))
        swelling = 3 * rumble * (0.05 + np.sin(np.pi * (time + seed) / 1.3) ** 2)
        clips.append(clip_of(scene(2, {}, seed) + call + swelling, "up"))
    detector = fit_detector(
        "up", SupportSet(WindowSettings(seconds=1), [], (), tuple(clips))
    ).detector
    assert detector.band_hz == pytest.approx((2_000, 3_000), rel=0.3)
    assert detector.typical_s == pytest.approx(0.15, abs=0.07)


def test_a_clip_of_nothing_but_rumble_is_doubted_by_name(capsys):
    rumble = (
        scene(1, {})
        + 0.1 * np.sin(2 * np.pi * 60 * np.arange(RATE_HZ) / RATE_HZ) * np.hanning(RATE_HZ) ** 8
    )
    clip = Excerpt(as_flac(rumble), RATE_HZ, "gust.wav", "up")
    fit_detector("up", SupportSet(WindowSettings(seconds=1), [], (), (clip,)))
    assert "gust.wav: only sound below" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("lengths_s", "is_word"), [([0.4, 0.5, 0.6], True), ([0.4, 0.5, 2], False)]
)
def test_wide_clips_are_a_word_only_if_none_is_long(lengths_s, is_word):
    clips = []
    for seed, length_s in enumerate(lengths_s):
        samples = scene(4, {}, seed)
        samples[RATE_HZ:][: round(length_s * RATE_HZ)] *= 30
        clips.append(clip_of(samples, "a"))
    detector = fit_detector(
        "a", SupportSet(WindowSettings(seconds=1), [], (), tuple(clips))
    ).detector
    assert (bool(detector.memory), bool(detector.check.around_s)) == (is_word, is_word)


def test_a_lone_example_is_trusted_less_among_other_sounds():
    def bias(hisses_s):
        samples, box = scene(8, {"up": [3.5]}), Box("up", 3.5, 3.65, band_of("up"))
        for start_s in hisses_s:
            samples[round(start_s * RATE_HZ) :][: RATE_HZ // 4] *= 60
        excerpt = Excerpt(as_flac(samples), RATE_HZ, boxes=(box,))
        support = SupportSet(WindowSettings(seconds=1), [], (), (excerpt,))
        return bias_of(fit_detector("up", support))

    assert bias([]) > 0 > bias([2.5]) > bias([0.5, 1.5, 2.5, 4.5, 5.5])


def test_a_long_sound_of_short_ticks_stands_out():
    def ticking(seconds, starts_s, level, seed):
        samples = scene(seconds, {}, seed)
        for start_s in starts_s:
            samples[round(start_s * RATE_HZ) :][: RATE_HZ // 50] *= level
        return samples

    clips = tuple(clip_of(ticking(5, np.arange(0.3, 5, 0.7), 100, n), "clock") for n in range(3))
    support = SupportSet(WindowSettings(seconds=2), [], (), clips)
    proposer = Proposer([fit_detector("clock", support).detector], None, 2, 1)
    (row,) = proposer.rows(proposer.frames(ticking(20, [9, 9.7, 10.4], 6, 9), True), True)
    assert (row["start_s"], row["end_s"]) == pytest.approx((9, 10.42), abs=0.1)
