"""`foac mark`, without a browser: marks, their matches, and what a classifier takes from them."""

import io
import shutil
import threading
import zipfile
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import soundfile

import foac
from common import write
from enrolling import chirps, labelled_chirps, noise, run, table_of
from foac.core.storage.locks import locked
from foac.monitoring.classifier.storage.file import read_classifier
from foac.monitoring.survey import intake
from recorders import guano, write_wav
from reviewing import CARD, Marking
from surveying import verdicts_in

FOUND, FILE = Path("c.found"), Path("c.foac")
RAVEN = "Selection\tBegin Time (s)\tEnd Time (s)\tLow Freq (Hz)\tHigh Freq (Hz)\tAnnotation\n"


@pytest.fixture
def page(page_on_card):
    return page_on_card


def starts(boxes):
    return sorted(round(box["span"][0]) for box in boxes)


def examples(page, label="low"):
    return page.get("class", label=label)["examples"]


def unlearnt(page):
    return {own["label"]: own["unlearnt"] for own in page.state()["classes"]}


def support():
    return read_classifier(FILE)[0].support


def test_it_opens_on_recordings_alone_by_site_and_time(page):
    listed = page.get("recordings")["listed"]
    assert [own["file"] for own in listed] == [f"in/{name}" for name in CARD]
    assert (listed[2]["site"], listed[2]["clock"]) == ("marsh", "2024-05-01 05:30:00")
    assert page.get("recordings", site="creek", since="2024-05-02")["listed"] == [listed[1]]
    assert page.get("board")["rows"] == ["creek", "marsh", "ridge"] and not FILE.exists()
    assert "Draw a box" in page.post("search", 409, runs=True)["error"]
    assert "nothing to report" in page.get("summary.html", 409)["error"]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["nowhere", "-o", "c.foac"], "nowhere: can't be opened"),
        (["empty", "-o", "c.foac"], "empty: holds no audio files"),
        (["in", "-o", "in"], "in: is a folder"),
        (["in", "-o", f"in/{next(iter(CARD))}"], "is not foac's classifier file"),
    ],
)
def test_it_says_why_it_cannot_start_and_writes_nothing(card, words, cause):
    Path("empty").mkdir()
    assert cause in run("mark", *words, "--port", 0, "--no-browser", status=1).stderr
    assert not list(Path().rglob("*.found"))


def test_one_box_gives_matches_and_then_a_classifier_for_the_commands(page):
    page.draw()
    assert starts(page.matches()) == [6, 9, 15] and not FILE.exists()
    page.judge(page.matches()[0], "right")
    assert starts(page.matches()) == [9, 15] and unlearnt(page) == {"low": 2}
    assert page.learn() == "Learnt low from 1 example and 1 verdict."
    assert unlearnt(page) == {"low": 0} and page.learn(409) == "All is learnt"
    assert page.search()["unsearched"] == 0
    events = (FOUND / "events.csv").read_text()
    scanned = table_of(run("scan", FILE, "in", "-o", FOUND))
    assert list(scanned.start_s.round()) == [2, 6, 9, 15, 11]
    assert [box["score"] for box in page.matches()] == pytest.approx(
        list(scanned.score[2:4]), abs=1e-5
    )
    before = FILE.read_bytes()
    run("update", FILE, "--verdicts", FOUND / "verdicts.csv")
    assert (FILE.read_bytes(), (FOUND / "events.csv").read_text()) == (before, events)


def test_a_mark_confirms_its_site_and_surveys_nothing(page):
    page.draw()
    assert page.board() == {("low", "creek"): "confirmed"} | {
        ("low", site): "unsurveyed" for site in ("marsh", "ridge")
    }
    assert set(pd.read_csv(FOUND / "files.csv").status) == {"not scanned"}
    counts = table_of(run("summary", FOUND, "--by", "survey"))
    assert (list(counts.confirmed), counts.seconds_scanned.sum()) == ([1, 0, 0], 0)


def test_the_command_learns_the_pages_marks_as_the_page_would(page):
    page.draw(), page.learn()
    page.draw("marsh", (11, 11.2)), page.judge(page.matches()[0], "wrong")
    page.post("stretches", recording=page.number("ridge"), span=(0, 10))
    run("update", FILE, "--verdicts", FOUND / "verdicts.csv", "-o", "other.foac")
    page.learn()
    assert FILE.read_bytes() == Path("other.foac").read_bytes() and len(support().examples) == 2


def test_a_mended_box_replaces_its_sound_and_undo_brings_that_back(page):
    page.draw(), page.learn()
    (mark,) = page.marks()["boxes"]
    page.draw(span=(1.95, 2.3), band=(1_500, 4_500), mended=mark["id"], seen="right"), page.learn()
    (example,) = examples(page)
    assert (example["span"], example["band"]) == ([1.95, 2.3], [1_500, 4_500])
    assert "1500 to 4500 Hz, calls of 0.35 s" in foac.load(FILE).info()
    page.post("undo")
    assert page.marks()["boxes"] == [mark] and unlearnt(page)["low"]


def test_a_class_goes_with_its_last_mark_and_the_file_with_its_last_class(page):
    page.draw(), page.learn(), page.draw(span=(6, 6.2), label="lwo"), page.learn(label="lwo")
    page.search(), page.post("undo")
    assert "no mark left" in page.learn(label="lwo")
    assert foac.load(FILE).classes == ["low"] and {key[0] for key in page.board()} == {"low"}
    page.post("undo"), page.learn()
    assert not FILE.exists() and page.state()["classes"] == []
    page.post("take-back")
    assert foac.load(FILE).classes == ["low"]


def test_a_class_that_loses_its_box_goes_by_its_accepted_matches(page):
    page.draw(), page.learn(), page.judge(page.matches()[0], "right")
    page.judge(page.marks()["boxes"][0], "unjudged"), page.learn()
    assert [round(own["at_s"]) for own in examples(page)] == [6] and unlearnt(page) == {"low": 0}


def test_the_gaps_of_a_stretch_teach(card):
    """The ridge has a sound that is like the call, and is none."""
    write(Path("in/ridge/like.wav"), chirps(20, [3, 8, 13], 7).repeat(5)[::4][:320_000])
    with closing((page := Marking()).session):
        page.draw()

        def best():
            boxes = page.get(f"recordings/{page.number('like')}/matches", label="low")["boxes"]
            return max((box["score"] for box in boxes), default=-1)

        before = best()
        page.post("stretches", recording=page.number("like"), span=(0, 20))
        assert best() < before - 0.1 and starts(page.matches()) == [6, 9, 15]
        page.post("undo")
        assert best() == before and page.marks("like")["stretches"] == []


def test_an_accepted_call_is_no_gap_of_its_stretch(page):
    page.draw(), page.judge(page.matches()[0], "right"), page.judge(page.matches()[0], "unsure")
    page.post("stretches", recording=page.number("creek"), span=(0, 12)), page.learn()
    (excerpt,) = support().excerpts
    assert excerpt.complete_s == ((0, 12),)
    assert [(b.label, round(b.start_s)) for b in excerpt.boxes] == [
        ("low", 2),
        (None, 6),
        (None, 9),
    ]


def test_a_stretch_rejects_only_the_matches_that_were_shown(page):
    page.draw()
    page.post(
        "stretches", recording=page.number("creek"), span=(0, 12), ids=[page.matches()[0]["id"]]
    )
    assert list(verdicts_in(FOUND).verdict) == ["right", "wrong"]


def test_the_file_that_is_sent_has_only_the_marked_calls(page):
    page.draw(), page.post("stretches", recording=page.number("ridge"), span=(0, 10)), page.learn()
    Path("c.foac.audio").unlink()
    call, stretch = sorted(support().excerpts, key=lambda excerpt: excerpt.name)
    heard_s = np.flatnonzero(call.samples())[[0, -1]] / call.rate_hz
    assert heard_s == pytest.approx([2, 2.2], abs=0.001) and stretch.flac == b""


def test_learning_says_what_came_of_it_and_is_taken_back_after_a_restart(survey):
    with closing((page := Marking(found="found")).session):
        for found in page.detections()[:14]:
            page.judge(found)
        before, above = survey.file.read_bytes(), page.state()["above"]
        assert "It helped: in 14 sounds that you judged" in (outcome := page.learn())
        assert "false alarms from 6 to 0" in outcome and page.state()["above"] == 8 < above
        page.post("threshold", precision=0.5)
    with closing((page := Marking(found="found")).session):
        assert page.state()["lesson"] == outcome
        page.post("take-back"), page.session.search.wait()
        assert survey.file.read_bytes() == before and not list(Path().glob("c.old*"))
        assert (page.state()["above"], page.state()["lesson"]) == (above, None)
        assert "no way back" in page.post("take-back", 409)["error"]


def test_its_messages_on_thresholds_are_true(survey):
    with closing((page := Marking(found="found")).session):
        for found in page.detections()[:10]:
            page.judge(found)
        with locked(survey.file):  # as `foac update` does
            refused = page.post("threshold", 409, precision=0.5)["error"]
        assert refused == "another command is changing c.foac. Try again when that has finished"
        page.post("threshold", precision=0.5)
        assert "ends the threshold set for low" in page.learn()
        (
            run("update", survey.file, "--threshold", "low=0.25"),
            page.judge(page.detections(shown="right")[0], "unsure"),
        )
        assert "stays at 0.25, as --threshold gave it" in page.learn()


def test_judged_sounds_count_as_judged_in_the_precision_after_learning(survey):
    with closing((page := Marking(found="found")).session):
        for found in page.detections():
            page.judge(found)
        assert page.state()["passing"] == {
            "right": 8,
            "wrong": 6,
            "unheard": 0,
            "precision": 8 / 14,
        }
        page.learn()
        assert page.state()["passing"] == {"right": 8, "wrong": 0, "unheard": 0, "precision": 1}


def test_a_removed_example_still_confirms_its_site(page):
    page.draw(), page.learn()
    assert "only example" in page.learn(409, without=examples(page)[0]["id"])
    page.draw("marsh", (11, 11.2)), page.learn()
    page.learn(without=next(own["id"] for own in examples(page) if own["site"] == "marsh"))
    assert [own["site"] for own in examples(page)] == ["creek"] and unlearnt(page) == {"low": 0}
    assert page.board()["low", "marsh"] == "confirmed" and len(support().examples) == 1
    page.post("take-back")
    assert len(examples(page)) == 2 and unlearnt(page) == {"low": 0}


def test_an_enrolled_example_is_removed_from_the_scan_and_from_classify(card):
    foac.enroll(labelled_chirps(Path())).save(FILE)
    with closing((page := Marking()).session):
        third = examples(page, "chirp")[2]
        assert (
            third["at_s"] == 2.5
            and 1_500 < third["band"][0] < 2_500 < 3_500 < third["band"][1] < 4_500
        )
        page.learn(label="chirp", without=third["id"])
        assert [own["at_s"] for own in examples(page, "chirp")] == [0.5, 1.6, 3.8, 5]
        assert [" at 2.5 s" in own.name for own in support().examples] == [False] * 4


def test_a_clip_is_removed_and_a_mark_added_beside_encoders(survey):
    with closing((page := Marking(found="found")).session):
        page.learn(without=examples(page)[0]["id"])
        page.draw("marsh", (1, 2), (300, 600)), page.learn()
        assert "high (5), low (5)" in foac.load(FILE).info()
        assert [own.get("site") for own in examples(page)].count("marsh") == 1


def test_the_search_is_stopped_and_resumed_while_judging_goes_on(page, monkeypatch):
    real, turn, scanned = intake.frame_candidates, threading.Barrier(2, timeout=60), []

    def slowly(fits, source, *more):
        turn.wait(), turn.wait(), scanned.append(source.name)
        return real(fits, source, *more)

    page.draw(), page.learn()
    monkeypatch.setattr(intake, "frame_candidates", slowly)
    page.post("search", runs=True)
    turn.wait(), turn.wait(), turn.wait()  # it has done the first file
    state = page.state()
    assert (state["search"]["done"], state["search"]["total"], state["unsearched"]) == (1, 4, 3)
    page.judge(page.detections()[0], "right"), page.post("search", runs=False)
    turn.wait(), page.session.search.wait()
    assert page.board()["low", "marsh"] == "unsurveyed"
    page.post("search", runs=True)
    for _ in range(6):
        turn.wait()
    page.session.search.wait()
    assert scanned == [f"in/{list(CARD)[n]}" for n in (0, 1, 1, 2, 3)]
    assert page.board()["low", "marsh"] == "waiting" and len(verdicts_in(FOUND)) == 2


def test_the_search_keeps_a_scans_options_and_names_what_it_cannot_read(page):
    page.draw(), page.learn()
    run("scan", FILE, "in/creek", "-o", FOUND, "--gap", 5, "--threshold", 0.01)
    Path("in/ridge/20240502_053000.wav").write_bytes(b"")
    state = page.search()
    assert (state["threshold"], state["above"], state["unusable"]) == (0.01, 3, 1)
    assert "is empty" in state["search"]["refused"]["in/ridge/20240502_053000.wav"]


def test_marks_follow_a_card_that_has_moved(page):
    page.draw(), page.learn()
    Path("in").rename("moved")
    with closing((again := Marking("moved")).session):
        assert [own["marks"] for own in again.get("recordings")["listed"]] == [1, 0, 0, 0]
        assert starts(again.matches()) == [6, 9, 15] and unlearnt(again) == {"low": 0}


def test_a_marked_copy_counts_once(card):
    original = Path("in", next(iter(CARD)))
    write(original.with_name("the same again.flac"), soundfile.read(original, dtype="int16")[0])
    with closing((page := Marking()).session):
        page.draw("again"), page.learn(), page.search()
    assert len(pd.read_csv(FOUND / "files.csv")) == 4 and list(verdicts_in(FOUND).file) == [
        str(original)
    ]


def test_a_time_expanded_file_is_marked_at_its_real_speed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_wav(Path("in/cave/a.wav"), chirps(20, [2, 6, 9]), after=guano(TE=10))
    with closing((page := Marking()).session):
        opened = page.get("recordings/1")
        assert (opened["seconds"], opened["most_hz"], opened["slow"]) == (2, 80_000, 10)
        page.draw("a.wav", (0.2, 0.22), (19_000, 41_000)), page.learn(), page.search()
        assert sorted(round(d["span"][0], 2) for d in page.detections() if d["is_event"]) == [
            0.6,
            0.9,
        ]
        (table,) = page.raven().values()
    assert pd.read_csv(io.StringIO(table), sep="\t").iloc[0, 3:7].tolist() == [2, 2.2, 1_900, 4_100]


def test_a_long_recording_is_searched_around_the_view(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(Path("in/a.wav"), chirps(900, [2, 100, 500, 880]))
    with closing((page := Marking()).session):
        page.draw("a.wav")
        for at_s, call_s in {0: 100, 480: 500, 899: 880}.items():
            assert starts(b for b in page.matches("a.wav", at_s=at_s) if b["score"] > 0.3) == [
                call_s
            ]
        assert "Zoom in" in page.post("stretches", 409, recording=1, span=(0, 200))["error"]


@pytest.mark.parametrize(
    ("box", "cause"),
    [
        ({"span": (30, 31)}, "holds no audio"),
        ({"span": (3, 2)}, "holds no audio"),
        ({"band": (9_000, 9_900)}, "has no height"),
        ({"label": "Unknown"}, "can't be named"),
        ({"label": " "}, "needs a name"),
    ],
)
def test_a_box_that_can_be_no_call_is_refused(page, box, cause):
    assert cause in page.draw(status=409, **box)["error"] and page.state()["classes"] == []


def test_marks_go_out_as_raven_tables_and_come_in_again(page):
    page.draw(label="=wren"), page.draw("marsh", (11, 11.2), label="=wren")
    tables, marks = page.raven(), page.marks("marsh")["boxes"]
    shutil.copytree("in", "copy/in")
    with closing((other := Marking("copy/in", "copy/c.foac")).session):
        name, text = next(iter(tables.items()))
        assert other.bring_in(name, text, is_wanted=False)["labels"] == {"=wren": 1}
        assert other.state()["classes"] == []
        for name, text in tables.items():
            other.bring_in(name, text)
        assert other.marks("marsh")["boxes"] == marks and "2 examples" in other.learn(label="=wren")


def test_a_table_goes_to_the_recording_of_its_name_or_else_to_the_open_one(page):
    text = f"{RAVEN}1\t11\t11.2\t1900\t4100\tlow\n2\t3\t4\t100\t200\tunknown\n"
    name = "20240501_053000.Table.1.selections.txt"
    assert "could be any of several" in page.bring_in(name, text, 409)["error"]
    assert page.bring_in(name, text, recording=page.number("marsh"))["files"] == [
        f"in/{list(CARD)[2]}"
    ]
    assert page.bring_in("../a.txt", "2\t2.2\tLOW\n", recording=1)["labels"] == {"low": 1}
    page.post("undo")
    assert verdicts_in(FOUND).start_s.tolist() == [11]
    late = page.bring_in("a.txt", "2\t3\tlow\n77\t78\tlow\n", 409, recording=1)["error"]
    assert late.startswith("a.txt, line 2: lies outside") and len(verdicts_in(FOUND)) == 1


def test_the_downloads_are_what_the_command_writes(page):
    page.draw(), page.learn(), page.search()
    archive = zipfile.ZipFile(io.BytesIO(page.client.get("/api/summary.zip").content))
    assert archive.read("counts.day.csv").decode() == run("summary", FOUND).stdout
    for path in [*(FOUND / "summary").iterdir(), *FOUND.glob("*.csv")]:
        assert archive.read(path.name) == path.read_bytes()
    assert page.client.get("/api/summary.html").content == archive.read("report.html")


def test_only_the_named_audio_is_served(card):
    write(Path("private.wav"), noise(3))
    with closing((page := Marking("in/marsh")).session):
        assert page.get("recordings")["total"] == 1
        for path in ["recordings/2", "recordings/2/sound.wav?start_s=0&end_s=1"]:
            assert page.client.get(f"/api/{path}").status_code == 409
        rows = f"file,start_s,end_s,label\n{Path('private.wav').absolute()},0,1,low\n"
        assert "has no recording private.wav" in page.bring_in("a.csv", rows, 409)["error"]


def test_a_detectors_table_confirms_only_what_has_a_verdict(page):
    page.draw(), page.learn()
    run("scan", FILE, "in", "-o", "other", "--raven")
    table = next(p for p in Path("other").glob("*.selections.txt") if "marsh" in p.read_text())
    assert "confirm nothing" in page.bring_in(table.name, table.read_bytes(), 409)["error"]
    events = pd.read_csv("other/events.csv").assign(verdict=["", "right", "wrong", "", ""])
    reply = page.bring_in("events.csv", events.to_csv(index=False))
    assert (reply["labels"], reply["left_out"]) == ({"low": 1}, 4)


def test_of_many_marks_twenty_are_examples_and_the_rest_verdicts(page):
    rows = [f"{n / 2}\t{n / 2 + 0.2}\tlow\n" for n in range(24)]
    page.bring_in("a.txt", "".join(rows[:12]), recording=1)
    page.bring_in("a.txt", "".join(rows[12:]), recording=1)
    assert page.learn() == "Learnt low from 20 examples and 4 verdicts."


def test_another_card_with_the_same_names_is_not_taken_for_searched(page):
    page.draw(), page.learn(), page.search()
    write(Path("in/ridge/20240502_053000.wav"), chirps(20, [5], 9))
    with closing((again := Marking()).session):
        assert again.state()["unsearched"] == 1 and again.search()["unsearched"] == 0
        assert again.board()["low", "ridge"] == "waiting"


def test_a_box_on_digital_silence_is_refused(card):
    write(Path("in/creek/0.wav"), np.r_[chirps(3, [1]), np.zeros(48_000)])
    with closing((page := Marking()).session):
        assert "digital silence" in page.draw("/0.wav", (4, 5), status=409)["error"]


def test_evaluate_leaves_out_the_marks_and_their_stretches(page):
    page.draw(), page.draw(span=(9, 9.2)), page.learn()
    Path("in/creek/20240501_053000.txt").write_text(
        "".join(f"{s}\t{s}.2\tlow\n" for s in (2, 6, 9, 15))
    )
    assert list(foac.load(FILE).evaluate("in/creek").hits) == [2]
    page.judge(page.matches()[0], "right"), page.post("stretches", recording=1, span=(0, 12))
    page.learn()
    assert list(foac.load(FILE).evaluate("in/creek").hits) == [1]
