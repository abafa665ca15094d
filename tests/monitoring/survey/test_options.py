"""`scan -o` with --top, --gap, --context and --slow, and events that have bands."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import soundfile

from common import write
from enrolling import noise, run, table_of
from faking import fake_candidates
from foac.audio.inputs import file_input
from foac.audio.recordings import FileRecording
from foac.audio.windows.settings import WindowSettings
from foac.monitoring.labels.events import Event
from foac.monitoring.survey.outputs.clips import ClipSettings, cut_clips
from foac.monitoring.survey.outputs.kinds import RAVEN, Outputs
from recorders import contents, guano, write_wav

CANDIDATES = {
    "a.wav": [(1, 2, "low", 0.97, (300, 500)), (4, 5, "low", 0.98, (400, 600))],
    "b.wav": [(2, 3, "low", 0.99, (350, 550)), (6, 7, "high", -0.5, (1_000, 2_000))],
}


@pytest.fixture
def scanned(monkeypatch):
    return fake_candidates(monkeypatch, CANDIDATES)


@pytest.fixture
def scan(quick_file, tmp_path, monkeypatch, scanned):
    monkeypatch.chdir(tmp_path)
    for seed, name in enumerate(CANDIDATES):
        write(tmp_path / "in" / name, noise(8, seed, level=0.1))

    def scan(*words, audio="in", out="out", status=0):
        return run("scan", quick_file, audio, "-o", out, "--raven", *words, status=status)

    return scan


def boxes(path):
    table = pd.read_csv(path, sep="\t")
    return table.filter(regex=r"Time|Freq|Count").values.tolist()


@pytest.mark.parametrize(
    "words", [["--gap", 2], ["--top", 1], ["--top", 2, "--gap", 0], ["--context", 1], ["--slow", 4]]
)
def test_changed_options_give_what_a_new_folder_gets(scan, tmp_path, words):
    def current(folder):
        return {k: v for k, v in contents(tmp_path / folder).items() if ".old" not in k}

    plain, plain_files = scan("--clips").stdout, current("out")
    assert scan("--clips", *words).stdout == scan("--clips", *words, out="new").stdout
    assert current("out") == current("new") != plain_files
    assert scan("--clips").stdout == scan("--clips", out="new").stdout == plain
    assert current("out") == current("new") == plain_files


def test_bands_and_bouts_come_from_the_store(scan, scanned, tmp_path):
    scan()
    assert boxes("out/a" + RAVEN) == [[1, 2, 300, 500], [4, 5, 400, 600]]
    assert list(table_of(scan("--gap", 2))["count"]) == [2, 1]
    assert boxes("out/a" + RAVEN) == [[1, 5, 300, 600, 2]]
    assert "Earlier recordings" not in scan("--gap", 2, audio="in/b.wav").stderr
    assert list(pd.read_csv("out/events.csv")["count"]) == [2, 1]
    assert "Earlier recordings" in scan(audio="in/b.wav").stderr
    assert list(pd.read_csv("out/events.csv").start_s) == [1, 4, 2]
    assert scanned == ["a.wav", "b.wav"]


def test_top_keeps_a_full_scan_and_resumes(scan, scanned, tmp_path):
    full = scan("--clips").stdout
    done = scan("--clips", "--top", 2)
    assert list(table_of(done).score) == [0.99, 0.98, -0.5]
    assert (tmp_path / "out/events.csv").read_text() == done.stdout
    assert list(table_of(scan("--top", 1)).score) == [0.99, -0.5]
    assert boxes("out/a" + RAVEN) == []
    scan("--top", 1, audio="in/a.wav")  # with no rival
    assert boxes("out/a" + RAVEN) == [[4, 5, 400, 600]]
    assert scan().stdout == full
    assert len(scanned) == 2 and not list(tmp_path.glob("out/*.old*"))


def test_each_table_of_a_folder_is_a_survey_of_its_own(scan, tmp_path):
    full = scan().stdout
    scan("--top", 1, out="out/best.csv")
    assert (tmp_path / "out/events.csv").read_text() == full
    assert list(pd.read_csv(tmp_path / "out/best.csv").score) == [0.99, -0.5]


def test_clips_have_context_and_play_slower(scan):
    scan("--clips", "--context", 3.5, "--slow", 4)
    whole = soundfile.read("in/a.wav")[0]
    for start_s, expected in {1: whole[:88_000], 4: whole[8_000:]}.items():
        samples, rate_hz = soundfile.read(path := f"out/a.foac.clips/low/{start_s:012.4f}s.wav")
        assert rate_hz == 4_000 and np.array_equal(samples, expected)
    assert FileRecording(Path(path), real_speed=True).rate_hz == 16_000


def test_clips_of_close_events_have_their_own_names(tmp_path):
    recording = FileRecording(write(tmp_path / "a.wav"))
    events = [Event(0.1, 0.101, "a", 1), Event(0.1, 0.2, "a", 1), Event(0.101, 0.103, "a", 1)]
    cut_clips(tmp_path / "clips", recording, events, ClipSettings())
    assert {p.name: soundfile.info(p).frames for p in tmp_path.glob("clips/a/*")} == {
        "0000000.1000s.wav": 16,
        "0000000.1000s_2.wav": 1_600,
        "0000000.1010s.wav": 32,
    }


def test_boxes_fit_a_time_expanded_file(tmp_path):
    audio = write_wav(tmp_path / "a.wav", noise(3), after=guano(TE=10))
    events = [Event(0.1, 0.102, "bat", 1, (30e3, 50e3)), Event(0.2, 0.21, "bat", 1)]
    windowing = WindowSettings(seconds=0.05, time_expansion=10)
    Outputs(tmp_path, []).write(
        path := tmp_path / "raven", RAVEN, file_input(audio), events, windowing
    )
    assert boxes(path) == [[1, 1.02, 3_000, 5_000], [2, 2.1, 0, 8_000]]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--top", 0], "top: should be"),
        (["--gap", "inf"], "gap: should be"),
        (["--clips", "--context", -1], "context: should be"),
        (["--clips", "--context", "nan"], "context: should be"),
        (["--clips", "--slow", 0], "slow: should be"),
        (["--slow", 10], "add --clips"),
    ],
)
def test_bad_options_are_refused_before_any_work(scan, tmp_path, words, message):
    assert message in scan(*words, status=1).stderr
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("name", ["events.csv", "files.csv"])
def test_a_table_that_excel_holds_open_stays_in_step(
    quick_file, tmp_path, monkeypatch, scanned, name
):
    def as_on_windows(source, target, replace=Path.replace):
        if Path(target).name == name:
            raise PermissionError(13, "Access is denied")
        return replace(source, target)

    words = ["scan", quick_file, tmp_path / "audio", "-o", found := tmp_path / "found"]
    write(tmp_path / "audio/a.wav", noise(8))
    run(*words)
    write(tmp_path / "audio/b.wav", noise(8, 1))
    before = contents(found)
    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", as_on_windows)
        message = run(*words, status=1).stderr
    assert name in message and "close it" in message and contents(found) == before
    run(*words)
    assert [len(pd.read_csv(found / table)) for table in ("events.csv", "files.csv")] == [3, 2]
