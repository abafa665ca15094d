"""Scoring on labelled recordings, with a stand-in that finds each tone by its pitch."""

import sys
from functools import partial
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import soundfile

import foac
from benchmarks.accuracy import events
from common import ROOT, write
from enrolling import PITCHES, chirps, recording
from foac.research.events import scoring
from foac.research.events.tasks import read_sets
from streams import finish

STARTS = {"low": [1, 5, 13, 21], "high": [3, 9, 17]}


@pytest.fixture
def sets(tmp_path):
    """Two examples a class. The last `low` has no label, and a `high` at 19 s is silent."""
    tones = [(start, PITCHES[name]) for name, starts in STARTS.items() for start in starts]
    write(tmp_path / "tones/r.flac", recording(24, tones))
    rows = [f"r.flac,{s},{s + 1},{name}" for name in STARTS for s in STARTS[name] if s != 21]
    lines = ["file,start_s,end_s,label", *rows, "r.flac,19,20,high"]
    (tmp_path / "tones/events.csv").write_text("\n".join(lines))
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
        table = pd.DataFrame(rows, columns=["start_s", "end_s", "label"])
        return table[table.label == seen[-1][1][0][1]]

    def enroll(folder):
        seconds = [soundfile.info(path).duration for path in sorted(folder.rglob("*.wav"))]
        tables = [pd.read_csv(path, sep="\t") for path in folder.glob("*.txt")]
        seen.append((seconds, [(row[2], row[4]) for t in tables for row in t.itertuples()]))
        return SimpleNamespace(scan=scan)

    monkeypatch.setattr(scoring, "enroll", enroll)
    return seen


LOW, HIGH = [(0.5, "low"), (4.5, "low")], [(2.5, "high"), (8.5, "high")]


def test_what_is_enrolled_and_the_scores(sets, given, capsys):
    events.main(sets)
    assert given == [([10.5], HIGH), ([6.5], LOW), ([4.5], HIGH[:1]), ([2.5], LOW[:1])]
    assert capsys.readouterr().out.splitlines() == [
        f"{name}, {shots}: F 66.7"
        for shots in ("few_shot", "one_shot")
        for name in ("tones", "mean")
    ]


def test_a_folder_of_dcase_gives_five_examples_and_the_rest_to_find(tmp_path):
    starts_s = np.arange(1, 17, 2)
    write(tmp_path / "HB/r.wav", chirps(18, starts_s))
    table = {"Audiofilename": "r.wav", "Starttime": starts_s, "Endtime": starts_s + 0.2}
    pd.DataFrame(table | {"Q": ["POS"] * 6 + ["UNK", "POS"]}).to_csv(
        tmp_path / "HB/r.csv", index=False
    )
    ((task,),) = read_sets(tmp_path, []).values()
    assert len(task.examples[0].events) == 5 and list(scoring.run_task(task)) == [2, 0, 0]


def test_with_a_real_classifier(sets, small_encoder, monkeypatch, capsys):
    enroll = partial(foac.enroll, encoder=small_encoder, thresholds=0.3)
    monkeypatch.setattr(scoring, "enroll", enroll)
    events.main(sets)
    assert capsys.readouterr().out.startswith("tones, few_shot: F 66.7")


def test_a_set_that_is_not_there(sets):
    with pytest.raises(foac.FoacError, match="Did you mean 'tones'"):
        events.main(sets, ["tone"])


@pytest.mark.slow
def test_one_command_runs_every_benchmark():
    listed = finish([sys.executable, ROOT / "stages/benchmarks", "--help"]).stdout.decode()
    modules = [p for p in ROOT.glob("stages/benchmarks/**/*.py") if "import typer" in p.read_text()]
    assert len(modules) > 9
    assert [p.stem for p in modules if f" {p.stem} " not in listed] == ["__main__"]


def test_a_stretch_is_written_with_its_samples_and_no_time(sets):
    scoring.write_audio(path := sets / "part.wav", sets / "tones/r.flac", 1, 2)
    whole, rate_hz = soundfile.read(sets / "tones/r.flac", dtype="float32")
    samples, own_hz = soundfile.read(path, dtype="float32")
    assert own_hz == rate_hz and np.array_equal(samples, whole[rate_hz : 2 * rate_hz])
    assert b"PEAK" not in path.read_bytes()[: -samples.nbytes]  # that chunk holds the clock's time
