"""Folders that releases scanned. The fixtures are never remade: they stand for users' own."""

import os
import shutil
from contextlib import closing
from pathlib import Path

import pandas as pd
import pytest
import soundfile

import foac
from common import ROOT, write
from enrolling import chirps as made_chirps
from enrolling import noise, run, table_of
from foac.monitoring.survey.migration import rebuilding
from pinned import NIGHT, VERSION_2, write_pinned_survey
from recorders import contents
from reviewing import Marking, Review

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


def test_a_version_4_store_takes_marks_and_is_read_where_it_cannot_be_written(stored, monkeypatch):
    before = (stored("version_4_scan") / "survey.sqlite").read_bytes()
    with monkeypatch.context() as patch:
        patch.setattr(os, "access", lambda path, mode: mode != os.W_OK or "found" not in str(path))
        assert chirps("-o", "mine") == CHIRPS and Path("found/survey.sqlite").read_bytes() == before
    write_pinned_survey(Path("in"))
    with closing((page := Marking(found="found")).session):
        page.draw("REC001", (3, 4), label="hum")
        page.post("stretches", recording=page.number("REC001"), span=(0, 9), label="hum")
        assert len(page.marks("REC001")["stretches"]) == 1
    assert chirps() == CHIRPS


@pytest.mark.parametrize("has_classifier", [True, False])
def test_marks_stretches_and_removed_examples_stay(stored, has_classifier):
    stored("version_5_scan"), Path("c.foac").unlink()
    for ending in ["", ".audio"] * has_classifier:
        shutil.copy(ROOT / f"tests/fixtures/version_3_with_marks.foac{ending}", f"c.foac{ending}")
    write(Path("in/creek/20240501_053000.wav"), made_chirps(6, [1, 3, 5], 0))
    with closing((page := Marking(found="found")).session):
        assert page.board() == {("chirp", "creek"): "confirmed", ("chirp", "marsh"): "waiting"}
        marks = page.marks()
        assert len(marks["boxes"]) == 3 and marks["stretches"] == [
            {"label": "chirp", "span": [0, 4]}
        ]
        learnt = page.learn(409 if has_classifier else 200, label="chirp")
        assert learnt in ("All is learnt", "Learnt chirp from 1 example and 1 verdict.")
        shown = page.get("class", label="chirp")
        assert [round(own["at_s"]) for own in shown["examples"]] == [1, 5] and shown[
            "stretches"
        ] == 1
