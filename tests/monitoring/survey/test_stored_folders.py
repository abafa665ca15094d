"""Folders that releases scanned. The fixtures are never remade: they stand for users' own."""

import os
import shutil
from pathlib import Path

import pandas as pd
import pytest
import soundfile

import foac
from common import ROOT, write
from enrolling import noise, run, table_of
from foac.monitoring.survey.migration import rebuilding
from pinned import NIGHT, VERSION_2, write_pinned_survey
from recorders import contents
from reviewing import Review

JUDGED = ["version_3_scan_with_verdicts", "version_4_scan"]  # the same survey
# Each site's and day's events, and how many are confirmed.
CHIRPS = {
    ("Upper Marsh", "2024-05-01"): [1, 0],
    ("Upper Marsh", "2024-05-02"): [0, 0],
    ("Upper Marsh", "2024-05-03"): [1, 1],
    ("dead", "2024-05-01"): [0, 0],
    ("pond", "2024-05-01"): [2, 1],
    ("pond", "2024-05-02"): [0, 0],
}


@pytest.fixture
def stored(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(VERSION_2, "c.foac")
    return lambda name: shutil.copytree(ROOT / "tests/fixtures" / name, Path("found"))


def chirps(*words):
    table = table_of(run("summary", "found", *words)).query("label == 'chirp'")
    return {(row.site, row.period): [row.events, row.confirmed] for row in table.itertuples()}


@pytest.mark.parametrize("name", ["version_1_scan", "version_3_scan"])
def test_every_event_stays_with_no_audio_and_through_a_later_scan(stored, name):
    events = (stored(name) / "events.csv").read_text()
    summary = table_of(run("summary", "found"))
    assert summary.events.sum() == events.count("\n") - 1 and set(summary.period) == {"2024-05-01"}
    assert Path("found/events.csv").read_text() == events
    run(
        "scan",
        "c.foac",
        write(Path("marsh/a.wav"), NIGHT / 2 + noise(12, 7)),
        "-o",
        "found",
        "--channel",
        1,
    )
    assert Path("found/events.csv").read_text().startswith(events)
    assert len(pd.read_csv("found/files.csv")) == 2


def test_its_events_and_scores_can_be_judged_until_it_is_scanned_again(stored):
    events = pd.read_csv(stored("version_3_scan") / "events.csv").query("label == 'chirp'")
    state = Review("c.foac", "found").state(label="chirp")
    assert state["unsearched"] == 1 and state["above"] == len(events)
    scores = [found["score"] for found in state["detections"][:2]]
    assert scores == pytest.approx(list(events.score), abs=1e-6)
    assert not Path("found/.finished").exists()


@pytest.mark.parametrize("name", JUDGED)
@pytest.mark.parametrize("audio", ["there", "later", "converted later"])
def test_every_verdict_and_correction_stays(stored, name, audio):
    stored(name)
    if audio != "there":
        assert chirps() == CHIRPS
    write_pinned_survey(Path("in"))
    assert chirps() == CHIRPS and len(pd.read_csv("found/verdicts.csv")) == 7
    review = Review("c.foac", "found")
    (wren,) = review.detections(label="wren", shown="right")
    assert review.media(wren, "close.wav").status_code == 200
    if audio == "converted later":
        for path in (path for path in Path("in").glob("pond/*/*.wav")):
            write(path.with_suffix(".flac"), soundfile.read(path, dtype="int16")[0]), path.unlink()
    run("scan", "c.foac", "in", "-o", "found", "--audacity", status=1)
    assert chirps() == CHIRPS and not list(Path("found").glob("*.old*"))
    assert Path("found/summary/occupancy.chirp.day.csv").read_text().splitlines()[1:] == [
        "Upper Marsh,NA,NA,1",
        "dead,NA,NA,NA",
        "pond,1,0,NA",
    ]
    assert "chirp: 2 right and 3 wrong" in foac.load("c.foac").learn("found/verdicts.csv").info()


@pytest.mark.parametrize("pattern", ["*.index", "*.candidates", "*.json", "*.written"])
def test_damaged_hidden_files_make_no_absence_and_a_scan_mends_them(stored, pattern):
    for path in stored(JUDGED[0]).glob(f".finished/{pattern}"):
        os.truncate(path, 40)
    write_pinned_survey(Path("in"))
    done = run("summary", "found")
    assert ("damaged" in done.stderr) == (pattern == "*.index")
    assert chirps()["pond", "2024-05-01"] == [2, 1]
    run("scan", "c.foac", "in", "-o", "found", status=1)
    assert Review("c.foac", "found").state()["unsearched"] == 0


def test_a_migration_that_is_stopped_changes_nothing(stored, monkeypatch):
    before = contents(found := stored(JUDGED[0])), sorted(found.glob(".finished/*"))
    with monkeypatch.context() as patch:
        patch.setattr(rebuilding, "take_edits", lambda _: (_ for _ in ()).throw(KeyboardInterrupt))
        run("summary", "found", status=130)
    assert (contents(found), sorted(found.glob(".finished/*"))) == before and chirps() == CHIRPS


def test_one_that_cannot_be_written_to_is_counted_all_the_same(stored, monkeypatch):
    found = stored(JUDGED[0])
    monkeypatch.setattr(
        os, "access", lambda path, mode: mode != os.W_OK or "found" not in Path(path).parts
    )
    assert chirps("-o", "mine") == CHIRPS and not (found / "survey.sqlite").exists()
