"""A call that the end of one file cuts, and that goes on in the next, is found once."""

import io
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import soundfile

from common import write
from enrolling import chirps, run, table_of
from foac.monitoring.detector import seams
from pinned import VERSION_2
from reviewing import Review

FIRST, SECOND = "in/creek/20240501/20240501_235955.wav", "in/creek/20240502/20240502_000000.wav"


@pytest.fixture(autouse=True)
def in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def cut(start_s, second=SECOND):
    samples = chirps(10, [1, start_s, 8], seed=1)
    write(Path(FIRST), samples[:80_000]), write(Path(second), samples[80_000:])
    return table_of(run("scan", VERSION_2, write(Path("whole.wav"), samples)))


def spans(table):
    return table[["start_s", "end_s"]].to_numpy() + 5 * (table[["file"]] != FIRST).to_numpy()


@pytest.mark.parametrize("start_s", [4.7, 4.83, 4.9, 4.97, 5.05])
def test_wherever_the_cut_lies_the_events_are_those_of_the_whole(start_s):
    whole, parts = cut(start_s), table_of(done := run("scan", VERSION_2, "in"))
    assert list(parts.label) == list(whole.label) == ["chirp"] * 3
    assert spans(parts) == pytest.approx(whole[["start_s", "end_s"]].to_numpy(), abs=0.02)
    assert run("scan", VERSION_2, "in", "-o", "out").stdout == done.stdout


@pytest.mark.parametrize("words", [["--jobs", 2], ["--top", 3], ["--cache", "kept"]])
@pytest.mark.parametrize("output", [[], ["-o", "out"]])
def test_with_any_options(words, output, monkeypatch):
    cut(4.9)
    expected = table_of(run("scan", VERSION_2, "in"))
    if "--cache" in words:
        run("scan", VERSION_2, "in", *words), monkeypatch.delattr(seams, "recording_rows")
    table = table_of(run("scan", VERSION_2, "in", *words, *output)).query("label == 'chirp'")
    assert table.sort_values("clock_time").to_numpy().tolist() == expected.to_numpy().tolist()


@pytest.mark.parametrize("order", [(FIRST, SECOND), (SECOND, FIRST)])
def test_the_two_files_may_come_in_different_scans(order):
    cut(4.9)
    for name in order:
        run("scan", VERSION_2, name, "-o", "out")
    events = pd.read_csv("out/events.csv").sort_values("clock_time")
    assert spans(events)[:, 0] == pytest.approx([1, 4.9, 8], abs=0.03)
    review = Review(shutil.copy(VERSION_2, "c.foac"), "out")
    (found,) = [
        one for one in review.detections(label="chirp") if one["span"][1] > 5 > one["span"][0]
    ]
    samples, rate_hz = soundfile.read(io.BytesIO(review.media(found, "close.wav").content))
    assert np.ptp(np.flatnonzero(abs(samples) > 0.3)) / rate_hz == pytest.approx(0.17, abs=0.03)
    review.judge(found, "right")
    assert "and 1 verdict" in review.learn(label="chirp")


@pytest.mark.parametrize(
    "second",
    [
        "in/creek/20240502_000003.wav",
        "in/ridge/20240502_000000.wav",
        "in/creek/B_20240502_000000.wav",
    ],
)
def test_files_with_a_pause_or_from_another_recorder_are_not_joined(second):
    cut(4.9, second)
    assert table_of(run("scan", VERSION_2, "in")).end_s.max() <= 5
