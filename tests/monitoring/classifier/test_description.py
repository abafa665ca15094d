"""What the summary says about the detectors, and about a background that is too little."""

import re

import pytest

import foac
from enrolling import beep_examples, noise, recording, run, take, tone_examples


@pytest.fixture(scope="module")
def enroll(small_encoder):
    def with_clips(count):
        background = [take(400 + 90 * n, n) for n in range(count)] or None
        examples = {"low": [take(440, 0)], "high": [take(1_500, 0)]}
        return foac.enroll(
            examples, background=background, sample_rate=16_000, encoder=small_encoder, seconds=1
        )

    return with_clips


def thresholds(classifier, **rates):
    lines = classifier.calibrate(**rates).info().splitlines()
    return [line for line in lines if line.startswith("Threshold to")]


@pytest.mark.parametrize("clips", [2, 8])
def test_too_little_background_is_not_called_none(enroll, clips):
    classify, scan = thresholds(enroll(clips))
    for line in (classify, scan):
        assert "too little background" in line and "no background" not in line
    assert classify.endswith("needs 19 clips") and scan.endswith("needs 12 minutes")


def test_no_background_is_called_none(enroll):
    assert all("With no background" in line for line in thresholds(enroll(0)))


@pytest.mark.parametrize(("rate", "enough"), [(0.1, 9), (0.12, 8), (0.5, 5)])
def test_the_clips_that_it_asks_for_are_just_enough(enroll, rate, enough):
    assert thresholds(enroll(enough - 1), false_accept=rate)[0].endswith(f"needs {enough} clips")
    assert thresholds(enroll(enough), false_accept=rate)[0].endswith("% false accepts")


def test_it_says_how_much_background_can_be_kept(enroll):
    scan = thresholds(enroll(3), false_alarms=0.1)[1]
    assert scan.endswith("600 minutes, which is more than the 66.7 minutes that can be kept")


def test_it_lists_its_detectors(tones):
    text = run("info", tones).stdout
    assert text.startswith("Format version: 3\n") and "again" not in text
    pattern = r"Detector for (\w+): (\d+) to (\d+) Hz, steady sounds of 1 s, by the encoders"
    bands = {name: (int(low), int(high)) for name, low, high in re.findall(pattern, text)}
    assert 1_000 < bands["high"][0] < 1_500 < bands["high"][1] < 2_000
    assert 200 < bands["low"][0] < 440 < bands["low"][1] < 1_000


def test_a_background_of_another_kind_of_sound_opens_no_door(small_encoder):
    options = {"sample_rate": 16_000, "encoder": small_encoder, "seconds": 1}
    hisses, others = (
        [noise(1, seed) for seed in range(25)],
        [take(hz, 1) for hz in (250, 800, 3_000, 5_000)],
    )
    classifier = foac.enroll(tone_examples(), background=hisses, **options)
    assert "another kind of sound" in classifier.info()
    assert set(classifier.classify(others, 16_000).label) == {"unknown"}


def test_good_examples_bring_no_warning_and_a_background_full_of_them_does(small_encoder):
    options = {"sample_rate": 16_000, "encoder": small_encoder, "seconds": 1}
    quiet, full = (recording(30, [(t, 440) for t in times]) for times in ([], range(1, 29, 3)))
    assert "Check" not in foac.enroll(beep_examples(), background=quiet, **options).info()
    assert (
        "examples of low, so a scan will miss"
        in foac.enroll(beep_examples(), background=full, **options).info()
    )
