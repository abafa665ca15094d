"""Enrolling, thresholds, and changing a classifier."""

import os
import subprocess
import sys

import numpy as np
import pytest

import foac
from common import sound, tone, write
from enrolling import noise, run, table_of, take, tone_examples, tone_folders
from foac.monitoring.classifier.held_out import HeldOutScores
from foac.monitoring.classifier.thresholds import clip_threshold


@pytest.fixture
def enroll(small_encoder):
    return lambda examples, **options: foac.enroll(
        examples, **{"encoder": small_encoder, "sample_rate": 16_000} | options
    )


def sounds(kinds, takes=4):
    return {f"kind{kind}": [sound(kind, number, 0.5) for number in range(takes)] for kind in kinds}


def test_uneven_folders_with_litter(enroll, tmp_path):
    tone_folders(tmp_path, {"five": 440})
    write(tmp_path / "one" / "20240501_053000.WAV", tone(1_500))
    write(tmp_path / "__MACOSX" / "a.wav")
    (tmp_path / "one" / "._a.wav").write_bytes(bytes(4096))
    (tmp_path / "five" / "0.txt").write_text("a transcript")
    classifier = enroll(tmp_path)
    assert "Classes: five (5), one (1)" in classifier.info()
    assert not classifier.refused
    (tmp_path / "none").mkdir()
    with pytest.raises(foac.FoacError, match=r"0 clips in class 'none'. A class needs 1"):
        enroll(tmp_path)


def test_silence_and_nan_are_refused_as_examples_and_the_rest_enrolled(small_encoder, tmp_path):
    examples = tone_folders(tmp_path / "examples", takes=2)
    write(examples / "low/silent.wav", np.zeros(32_000))
    write(examples / "low/nan.wav", np.r_[np.nan, tone()], subtype="FLOAT")
    done = run("enroll", examples, "-o", tmp_path / "c", "--encoder", small_encoder, status=1)
    assert "silent.wav: is digital silence" in done.stderr and "nan.wav: holds NaN" in done.stderr
    assert "high (2), low (2)" in run("info", tmp_path / "c").stdout
    write(examples / "mute/silent.wav", np.zeros(32_000))
    done = run("enroll", examples, "-o", tmp_path / "d", "--encoder", small_encoder, status=1)
    assert "0 usable examples in class 'mute'" in done.stderr
    assert not (tmp_path / "d").exists()


def test_copies_and_groups_are_left_out_together(enroll, tmp_path, capsys):
    tone_folders(tmp_path, takes=2)
    write(tmp_path / "copy.wav", take(440, 0))
    write(tmp_path / "wrong.wav", take(440, 0))
    (tmp_path / "clips.csv").write_text(
        "path,label,group\nlow/0.wav,low,\ncopy.wav,low,\nwrong.wav,high,\n"
        "high/0.wav,high,tape\nhigh/1.wav,high,tape\n"
    )
    classifier = enroll(tmp_path)
    assert "copy.wav: is the same audio as" in capsys.readouterr().err
    assert list(classifier.refused) == [str(tmp_path / "wrong.wav")]
    assert "Leave-one-out: needs a class with two different examples" in classifier.info()


@pytest.mark.slow
def test_fresh_processes_write_the_same_file(small_encoder, tmp_path):
    examples = tone_folders(tmp_path / "examples", takes=2)
    background = write(tmp_path / "noise.wav", noise(8))
    for seed in "12":
        program = [sys.executable, "-c", "from foac.cli.main import app; app()", "enroll", examples]
        options = ["-o", tmp_path / seed, "--encoder", small_encoder, "--background", background]
        subprocess.run(program + options, env=os.environ | {"PYTHONHASHSEED": seed}, check=True)
    assert (tmp_path / "1").read_bytes() == (tmp_path / "2").read_bytes()


def test_one_example_of_one_class_is_enough(hub):
    classifier = foac.enroll({"beep": (tone(), 16_000)})
    table = classifier.classify([tone(442), noise(1), tone(50)], 16_000)
    assert list(table.label) == ["beep", "unknown", "unknown"]
    assert "an estimate" in classifier.info()


def test_the_check_finds_a_misfiled_example(hub):
    examples = sounds([0, 6, 12])
    examples["kind0"].append(sound(6, 99, 0.5))
    text = foac.enroll(examples, sample_rate=16_000).info()
    assert "Leave-one-out accuracy: 12 of 13" in text
    assert "Confused: kind0 as kind6 (1)" in text
    assert "Check: kind0, array 5 (kind0) sounds like kind6" in text


@pytest.mark.parametrize(("sound_s", "window"), [(0.1, "0.5"), (1.1, "1.5"), (8, "5")])
def test_the_window_comes_from_the_sound_not_the_silence(enroll, sound_s, window):
    clip = np.r_[np.zeros(48_000), tone(seconds=sound_s), np.zeros(48_000)]
    assert f"Window: {window} s" in enroll({"a": clip}).info()


def test_a_band_hides_what_lies_outside_it(hub):
    examples = {name: [take(hz, n) for n in range(3)] for name, hz in [("a", 3_000), ("b", 4_000)]}
    masked = 0.02 * tone(3_000) + tone(300) * np.hanning(16_000)
    scores = [
        foac.enroll(examples, band=band, sample_rate=16_000).classify(masked, 16_000).label[0]
        for band in (None, (2_500, 4_500))
    ]
    assert scores == ["unknown", "a"]


def test_time_expansion_brings_ultrasound_into_range(enroll):
    def call(hz, seconds=0.1):
        return tone(hz, seconds, 384_000)

    examples = {name: [call(hz), call(hz + 300)] for name, hz in [("a", 45_000), ("b", 25_000)]}
    classifier = enroll(examples, sample_rate=384_000, time_expansion=10)
    night = np.r_[np.zeros(384_000), call(25_100), np.zeros(384_000)]
    (event,) = classifier.scan(night, 384_000).itertuples()
    assert (event.label, event.start_s, event.end_s) == pytest.approx(("b", 1, 1.1), abs=0.01)


def held(scores):
    scores = np.array(scores, float)
    none = np.empty(0)
    return HeldOutScores(none, none, np.array([0.0, 20]), scores)


def test_conformal_thresholds():
    assert clip_threshold(held(range(1, 20)), 0.1).value == 18
    rare = clip_threshold(held(range(1, 9)), 0.1)
    assert rare.value > 8 and rare.source == "extrapolated"
    assert clip_threshold(held(range(1, 9)), 1e-4).value == pytest.approx(0.7 * 20)
    assert clip_threshold(held([1, 2]), 0.1).source == "examples"


def test_the_false_accept_rate_holds_on_fresh_background(enroll):
    rng = np.random.default_rng(0)

    def others(count):
        return [tone(rng.uniform(150, 5_000), 0.5) + noise(0.5, rng, 0.1) for _ in range(count)]

    classifier = enroll(sounds([0, 6, 12]), background=others(200), false_accept=0.2)
    assert 0.12 < (classifier.classify(others(200), 16_000).label != "unknown").mean() < 0.28


def test_a_rate_without_background_is_called_an_estimate(enroll, capsys):
    enroll(sounds([0, 6, 12], takes=5), false_accept=0.05)
    assert "any rate is an estimate" in capsys.readouterr().err


def test_adding_and_removing_equal_enrolling_afresh(enroll, tmp_path):
    background, fresh = [noise(0.5, seed) for seed in range(8)], [sound(k, 9, 0.5) for k in (0, 12)]
    enroll(sounds([0, 6]), background=background, thresholds={"kind6": 0.1}).save(tmp_path / "c")
    changed = foac.load(tmp_path / "c").add(sounds([12, 0]), sample_rate=16_000).remove("kind6")
    direct = enroll(sounds([0, 12]), background=background)
    assert "kind0 (4), kind12 (4)" in changed.info() and "Overridden" not in changed.info()
    ours, theirs = (c.classify(fresh, 16_000) for c in (changed, direct))
    assert list(ours.label) == ["kind0", "kind12"]
    assert list(ours.score) == pytest.approx(list(theirs.score), abs=0.01)
    with pytest.raises(foac.FoacError, match="would remove every class"):
        changed.remove("kind0", "kind12")


def test_update_stores_a_threshold_for_one_class(tones, tmp_path):
    clips = [write(tmp_path / f"{hz}.wav", tone(hz)) for hz in (440, 1_500, 3_000)]
    more = tone_folders(tmp_path / "more", {"top": 3_000})
    run("update", tones, "--threshold", "low=2", "--add", more, "-o", tmp_path / "c")
    assert list(table_of(run("classify", tmp_path / "c", *clips)).label) == [
        "unknown",
        "high",
        "top",
    ]
    undone = run("classify", tmp_path / "c", clips[0], "--threshold", "low=auto")
    assert list(table_of(undone).label) == ["low"]


@pytest.mark.parametrize(
    ("examples", "options", "message"),
    [
        ({" Unknown": tone()}, {}, "can't be named 'Unknown'"),
        ({"a\x1b[0m": tone()}, {}, "no control character"),
        ({"a": []}, {}, "'a' has 0 examples"),
        (dict.fromkeys(range(1_001), tone()), {}, "limits are 10000 examples and 1000 classes"),
        ("nowhere", {}, "nowhere: no such folder"),
        ({"a": tone()}, {"false_accept": 5}, "false_accept: should be less than 1"),
        ({"a": tone()}, {"thresholds": {"b": 1}}, "there is no class 'b'"),
        ({"a": tone()}, {"band": (9_000, 20_000), "time_expansion": 1}, "Raise the time expansion"),
        ({"a": tone()}, {"band": (9_000, 20_000)}, "examples hold nothing above 8000 Hz"),
        ({"a": tone()}, {"band": (500, 100)}, "a low and then a high frequency"),
        ({"a": tone()}, {"seconds": 100}, "seconds should be 0.1 to 30"),
        ({"a": tone()}, {"time_expansion": 0}, "time_expansion: should be greater"),
        ({"a": tone()}, {"encoder": "whisper_tiny_"}, "can't|Did you mean 'whisper_tiny'"),
        ({"a": tone()}, {"background": np.zeros(99_000)}, "only digital silence"),
    ],
)
def test_bad_requests_are_refused(enroll, examples, options, message):
    with pytest.raises(foac.FoacError, match=message):
        enroll(examples, **options)


def test_an_output_never_replaces_another_kind_of_file(tones, tmp_path):
    precious = write(tmp_path / "precious.csv")
    before = precious.read_bytes()
    for words in (["enroll", tmp_path], ["export", tones], ["scan", tones, precious]):
        assert "Choose another name" in run(*words, "-o", precious, status=1).stderr
    assert precious.read_bytes() == before
    run("update", tones, "-o", tmp_path / "c")
    run("update", tmp_path / "c", "--remove", "low")
    assert foac.load(tmp_path / "c").classes == ["high"]


def test_a_background_that_holds_the_sounds_is_pointed_out(hub):
    def info(*others):
        background = [*(noise(1, seed) for seed in range(12)), *others]
        return foac.enroll(tone_examples(), background=background, sample_rate=16_000).info()

    assert "will miss most" not in info()
    assert "examples of low, so a scan will miss most" in info(take(440, 2) + noise(1, 50, 0.05))


def test_only_the_classes_that_are_asked_for_are_enrolled(small_encoder, tmp_path):
    pitches = {"low": 440, "door, front": 900, "high": 1_500, "unknown": 3_000}
    examples = tone_folders(tmp_path / "examples", pitches, takes=1)
    (examples / "empty").mkdir()
    words = ["enroll", examples, "-o", tmp_path / "c", "--encoder", small_encoder, "--classes"]
    run(*words, "low, high")
    assert foac.load(tmp_path / "c").classes == ["high", "low"]
    run("update", tmp_path / "c", "--add", examples, "--classes", "door, front")
    assert foac.load(tmp_path / "c").classes == ["door, front", "high", "low"]
    assert "no class 'lov'. Did you mean 'low'?" in run(*words, "lov,high", status=1).stderr


def test_a_file_that_is_enrolled_is_not_added_again_if_it_decodes_otherwise(enroll, tmp_path):
    classifier = enroll(tone_folders(tmp_path, takes=3))
    write(tmp_path / "low/1.wav", take(440, 1), subtype="FLOAT")
    assert "high (3), low (3)" in classifier.add(tmp_path).info()
    write(tmp_path / "low/1.wav", take(700, 2))
    assert "high (3), low (4)" in classifier.add(tmp_path).info()
    alike = write(tmp_path / "more/2.wav", take(440, 2) + noise(1, 9, 1e-4))
    assert "high (3), low (5)" in classifier.add({"low": alike}).info()
