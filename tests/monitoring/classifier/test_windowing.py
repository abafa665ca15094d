"""The time expansion that the examples' bands, or their ultrasound, call for."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import foac
from common import SHARED, needs_shared, tone, write
from enrolling import noise
from foac.monitoring.classifier.enrolment.examples import Examples
from foac.monitoring.classifier.enrolment.steps import choose_windowing

HEADER = "Begin Time (s)\tEnd Time (s)\tLow Freq (Hz)\tHigh Freq (Hz)\tSpecies\n"


def chosen(examples, rate=None, seconds=None, band=None, expansion=None):
    encoders = SimpleNamespace(rate_hz=16_000, method=None)
    return choose_windowing(Examples(examples, rate), encoders, seconds, None, band, expansion)


def boxed(folder, low_hz, high_hz, rate=32_000):
    write(folder / "a.wav", tone(3_000, 3, rate), rate)
    (folder / "a.txt").write_text(f"{HEADER}1\t1.7\t{low_hz}\t{high_hz}\twren\n")
    return folder


def call(hz, rate=384_000, seconds=0.004):
    """A faint call in a fifth of a second of much louder hum."""
    samples = tone(300, 0.2, rate) + noise(0.2 * rate / 16_000, hz)
    samples[rate // 10 :][: round(seconds * rate)] += 0.1 * tone(hz, seconds, rate)
    return samples


@pytest.mark.parametrize(
    ("low_hz", "high_hz", "rate", "expansion", "seconds"),
    [
        (2_000, 10_600, 32_000, 1.5, 1),
        (2_000, 7_900, 32_000, 1, 1),
        (2_000, 16_000, 32_000, 1, 1),  # drawn to the top
        (0, 15_000, 48_000, 1, 1),  # BirdNET's
        (2_000, 23_000, 96_000, 3, 1),
        (2_000, 40_000, 96_000, 5.5, 5 / 5.5),
    ],
)
def test_the_whole_band_is_heard(tmp_path, capsys, low_hz, high_hz, rate, expansion, seconds):
    windowing = chosen(boxed(tmp_path, low_hz, high_hz, rate))
    assert (windowing.time_expansion, windowing.seconds) == (expansion, seconds)
    assert not capsys.readouterr().err


def test_classes_that_differ_only_above_8_khz_are_told_apart(small_encoder, tmp_path):
    def song(hz):
        return (tone(3_000, 1, 32_000) + tone(hz, 1, 32_000)) / 2 + noise(2, hz)

    write(tmp_path / "a.wav", np.r_[song(9_000), song(10_400)], 32_000)
    (tmp_path / "a.txt").write_text(f"{HEADER}0\t0.7\t2500\t9200\ta\n1.3\t2\t2500\t10600\tb\n")
    classifier = foac.enroll(tmp_path, encoder=small_encoder)
    assert "2273 to 11660 Hz, slowed 1.5 times" in classifier.info()
    assert list(classifier.classify([song(10_390), song(9_010)], 32_000).nearest) == ["b", "a"]


@pytest.mark.parametrize("options", [{"expansion": 1}, {"band": (1_000, 8_000)}, {"seconds": 30}])
def test_options_that_cut_the_band_get_a_warning(tmp_path, capsys, options):
    assert chosen(boxed(tmp_path, 2_000, 10_600), **options).time_expansion == 1
    assert "span 2000 to 10600 Hz, but only" in capsys.readouterr().err


def test_a_band_beyond_the_encoders_gets_a_warning(capsys):
    chosen({"a": tone()}, 16_000, band=(1_000, 12_000))
    assert "reaches 12000 Hz, but only 1000 to 8000 Hz is heard" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("clip", "rate", "expansion"),
    [
        (call(45_000), 384_000, 7),
        (tone(45_000, 0.002, 384_000), 384_000, 7),
        (call(3_000, 96_000), 96_000, 1),
        (tone(440, 1, 96_000), 96_000, 1),
        (noise(6), 96_000, 1),
        (call(15_000, 48_000), 48_000, 1),
    ],
)
def test_ultrasound_in_clips_sets_the_expansion(clip, rate, expansion):
    assert chosen({"a": clip}, rate).time_expansion == expansion
    assert chosen({"a": clip}, rate, seconds=0.5).time_expansion == 1


def test_ultrasound_in_selections_with_no_band_sets_the_expansion(tmp_path):
    write(tmp_path / "a.wav", call(60_000), 384_000)
    (tmp_path / "a.txt").write_text("0.1\t0.104\tbat\n")
    assert chosen(tmp_path).time_expansion == 9


def test_very_short_clips_are_examples(small_encoder):
    examples = {"a": [tone(2_000, 0.015), tone(2_000, 0.0005)], "b": tone(4_000, 0.015)}
    classifier = foac.enroll(examples, sample_rate=16_000, encoder=small_encoder)
    assert classifier.refused == {
        "a, array 2": "lasts less than 1 ms, which is the least. Give a longer clip"
    }
    assert list(classifier.classify(np.pad(tone(4_000, 0.015), (0, 400)), 16_000).nearest) == ["b"]


@needs_shared("events", "bats")
def test_real_bats_are_heard_without_their_bands(tmp_path):
    folder = SHARED / "events" / "bats"
    for file, events in pd.read_csv(folder / "events.csv").groupby("file"):
        rows = events.head(5).assign(file=folder / file)
        rows[["file", "start_s", "end_s", "label"]].to_csv(tmp_path / "a.csv", index=False)
        top_hz = chosen(tmp_path / "a.csv").edges_hz()[1]
        assert 0.85 * rows.high_hz.median() < top_hz < 1.5 * rows.high_hz.max()
