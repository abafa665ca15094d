"""The benchmark on labelled recordings, with a stand-in that finds each tone by its pitch."""

import re
from functools import partial
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import soundfile

import benchmark_events
import foac
from common import write
from enrolling import PITCHES, recording
from foac.studies import real_events

STARTS = {"low": [1, 5, 13, 21], "high": [3, 9, 17]}


@pytest.fixture
def sets(tmp_path):
    """Two examples a class. The last `low` has no label, and a `high` at 19 s is silent."""
    tones = [(start, PITCHES[name]) for name, starts in STARTS.items() for start in starts]
    write(tmp_path / "tones/r.flac", recording(24, tones))
    rows = [f"r.flac,{s},{s + 1},{name}" for name in STARTS for s in STARTS[name] if s != 21]
    events = ["file,start_s,end_s,label", *rows, "r.flac,19,20,high"]
    (tmp_path / "tones/events.csv").write_text("\n".join(events))
    tasks = ["label,role,file,start_s,end_s"]
    for name, split_s in {"low": 7, "high": 11}.items():
        tasks += [f"{name},examples,r.flac,0.5,{split_s}", f"{name},scan,r.flac,{split_s},24"]
    (tmp_path / "tones/tasks.csv").write_text("\n".join(tasks))
    return tmp_path


@pytest.fixture
def given(monkeypatch):
    """For each enrolment: the seconds of each recording, and the rows of each table."""
    seen = []

    def scan(path):
        seconds = soundfile.read(path)[0].reshape(-1, 16_000)
        peaks = np.abs(np.fft.rfft(seconds)).argmax(axis=1)
        rows = [(s, s + 1, n) for n, hz in PITCHES.items() for s in np.flatnonzero(peaks == hz)]
        return pd.DataFrame(rows, columns=["start_s", "end_s", "label"])

    def enroll(folder):
        seconds = [soundfile.info(path).duration for path in sorted(folder.rglob("*.wav"))]
        tables = [pd.read_csv(path, sep="\t") for path in folder.glob("*.txt")]
        seen.append((seconds, [(row[2], row[4]) for t in tables for row in t.itertuples()]))
        return SimpleNamespace(scan=scan, info=str)

    monkeypatch.setattr(real_events, "enroll", enroll)
    return seen


LOW, HIGH = [(0.5, "low"), (4.5, "low")], [(2.5, "high"), (8.5, "high")]


@pytest.mark.parametrize(
    ("options", "enrolments"),
    [
        ({}, [([10.5], HIGH), ([6.5], LOW)]),
        ({"together": True}, [([10.5], sorted(LOW + HIGH))]),
        ({"shots": 1}, [([6], HIGH[:1]), ([3], LOW[:1])]),
        ({"clips": True, "together": True}, [([2] * 4, [])]),
    ],
)
def test_what_is_enrolled_and_the_scores(sets, given, capsys, options, enrolments):
    benchmark_events.main(sets, **options)
    assert given == enrolments
    assert re.sub("; enrolled in .* s", "", capsys.readouterr().out).splitlines() == [
        "tones/high: F 66.7; 1 hits, 0 false alarms, 1 misses",
        "tones/low: F 66.7; 1 hits, 1 false alarms, 0 misses",
        "tones: F 66.7",
        "mean: F 66.7",
    ]


def test_with_a_real_classifier(sets, small_encoder, monkeypatch, capsys):
    enroll = partial(foac.enroll, encoder=small_encoder, thresholds=0.3)
    monkeypatch.setattr(real_events, "enroll", enroll)
    benchmark_events.main(sets, together=True)
    assert capsys.readouterr().out.count("; 1 hits") == 2


def test_a_set_that_is_not_there(sets):
    with pytest.raises(foac.FoacError, match="Did you mean 'tones'"):
        benchmark_events.main(sets, ["tone"])
