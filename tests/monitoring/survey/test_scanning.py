"""From a recording to its events."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
import soundfile

import foac
from common import tone, write
from enrolling import noise, recording
from foac.audio import recordings


def spans(table):
    return [(row.label, round(row.start_s, 1), round(row.end_s, 1)) for row in table.itertuples()]


def test_silence_parts_two_events(tones):
    table = foac.load(tones).scan(np.r_[tone(), np.zeros(80_000), tone()], 16_000)
    assert list(table) == ["file", "start_s", "end_s", "label", "score"]
    assert spans(table) == [("low", 0, 1), ("low", 6, 7)]


@pytest.mark.slow
def test_an_hour_takes_the_memory_of_ten_minutes(quick_file, tmp_path):
    classifier, peaks, longest = foac.load(quick_file), {}, 60
    starts_s = np.array([1, 599.5, 60 * longest - 2])
    for minutes in (10, longest):
        with soundfile.SoundFile(path := tmp_path / f"{minutes}.flac", "w", 16_000, 1) as file:
            for minute in range(minutes):
                block = np.zeros(62 * 16_000, np.int16)
                for offset_s in starts_s - 60 * minute + 1:
                    if 0 <= offset_s <= 61:
                        block[round(offset_s * 16_000) :][:16_000] = 32_767 * tone()
                file.write(block[16_000:-16_000])
        tracemalloc.start()
        table = classifier.scan(path)
        peaks[minutes] = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert list(table.label) == ["low"] * 3
    np.testing.assert_allclose(table[["start_s", "end_s"]], np.c_[starts_s, starts_s + 1], atol=0.1)
    assert peaks[longest] < 1.5 * peaks[10]


def test_events_are_the_same_for_any_block_size(tones, tmp_path, monkeypatch):
    classifier, edges_s = foac.load(tones), np.arange(1, 4) * recordings.BLOCK_FRAMES / 16_000
    audio = recording(edges_s[-1] + 5, [(edge - 0.5, 440) for edge in edges_s])
    path = write(tmp_path / "a.wav", audio)
    table = classifier.scan(path)
    assert list(table.start_s) == pytest.approx(edges_s - 0.5, abs=0.1)
    assert list(table.end_s) == pytest.approx(edges_s + 0.5, abs=0.1)
    monkeypatch.setattr(recordings, "BLOCK_FRAMES", 7_001)
    pd.testing.assert_frame_equal(classifier.scan(path), table)


@pytest.mark.parametrize("classes", [["low", "high"], ["low"]])
def test_noise_and_hum_give_no_events(tones, classes):
    classifier = foac.load(tones).remove(*{"low", "high"} - set(classes))
    hum = noise(150, level=0.05) + tone(50, 150) * np.linspace(0, 1, 150 * 16_000) ** 4
    assert classifier.scan(hum, 16_000).empty
    assert spans(classifier.scan(recording(9, [(4.3, 440)]), 16_000)) == [("low", 4.3, 5.3)]
