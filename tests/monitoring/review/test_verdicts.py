"""A verdict is about a sound. The page, the downloads and the summary all go by it."""

import io
import threading
from pathlib import Path

import pandas as pd
import pytest

from enrolling import run
from fieldwork import CALL, MAY_1, OTHER_CALL
from foac.monitoring.labels.events import is_same_sound
from foac.monitoring.survey import intake

CREEK = Path("in/creek", MAY_1)


@pytest.fixture
def review(field):
    field.record(f"creek/{MAY_1}", (*CALL, (300, 500)), OTHER_CALL), field.scan()
    return field.review()


def with_a_new_detector(field, *candidates):
    field.candidates[next(iter(field.candidates))] = candidates
    run("update", field.file, "--remove", "high"), field.scan()


def rows(field):
    return field.table("verdicts")[["label", "verdict"]].to_numpy().tolist()


@pytest.mark.parametrize(
    ("other", "is_same"),
    [
        ((1, 2), True),
        ((1.65, 9), True),
        ((1.4, 1.5), True),
        ((1.5, 1.5), True),
        ((1.75, 3), False),
        ((2, 2), False),
    ],
)
def test_the_same_sound_shares_three_tenths_of_the_shorter(other, is_same):
    assert is_same_sound((1, 2), other) == is_same_sound(other, (1, 2)) == is_same


@pytest.mark.parametrize("boxes", [[(1.55, 2.6)], [(0.5, 3.5)], [(1, 1.1), (1.9, 2)]])
@pytest.mark.parametrize(("word", "count"), [("wrong", 0), ("right", 1)])
def test_a_sound_has_one_state_whatever_its_box_becomes(field, review, boxes, word, count):
    review.judge(review.detections()[0], "right")
    with_a_new_detector(field, *((*box, "low", 0.7) for box in boxes))
    (found,) = review.detections(shown="all")
    assert (found["span"], found["verdict"], found["score"]) == ([1, 2], "right", 0.7)
    review.judge(found, word)
    assert rows(field) == [["low", word]] and field.counts()[0][2:] == [count, 10, count, 0]


def test_a_short_wrong_sound_does_not_reject_a_long_event_around_it(field, review):
    review.judge(review.detections()[0], "wrong")
    with_a_new_detector(field, (0, 9, "low", 0.7))
    assert field.counts()[0][2:] == [1, 10, 0, 1]


def test_the_last_class_that_a_sound_is_given_holds(field, review):
    found = review.detections()[0]
    review.judge(found, "wrong", other="wrabler")
    state = review.judge(found, "wrong", other="ovenbird")
    assert {one["label"]: one["right"] for one in state["classes"]} == {
        "high": 0,
        "low": 0,
        "ovenbird": 1,
    }
    (given,) = review.detections(label="ovenbird", shown="right")
    assert review.media(given, "close.jpg").status_code == 200
    assert field.counts("--confirmed", label="ovenbird") == [["creek", "2024-05-01", 1, 0, 1, 0]]
    review.judge(found, "wrong", other="HIGH")
    assert rows(field) == [["high", "right"], ["low", "wrong"]]
    review.judge(found, "right")
    assert rows(field) == [["low", "right"]]


def test_the_downloads_keep_the_box_that_was_judged_and_have_corrected_clocks(field, review):
    review.judge(review.detections()[0], "right")
    field.edit("files", lambda table: table.assign(clock_time="2024-06-01 04:00"))
    with_a_new_detector(field, OTHER_CALL)
    assert review.confirmed().to_numpy().tolist() == [
        [str(CREEK), 1, 2, "low", 0.9, "2024-06-01T04:00:01.000", 300, 500, "creek"]
    ]
    (text,) = review.raven().values()
    assert pd.read_csv(io.StringIO(text), sep="\t").iloc[0, 3:9].tolist() == [
        1,
        2,
        300,
        500,
        "low",
        0.9,
    ]


def test_tabs_stay_current_and_undo_is_ones_own(field, review):
    first, second = review.detections()
    shown = review.state(tab="two")
    review.judge(first, "right")
    changes = review.post("changes", tab="two", ids=[first["id"]], revision=shown["revision"])
    assert changes["states"] == {first["id"]: "right"} and changes["counts"]["right"] == 1
    assert review.post("changes", ids=[], revision=changes["revision"]).keys() == {"search"}
    refused = review.judge(first, "wrong", tab="two", seen={first["id"]: "unjudged"}, status=409)
    assert "has become 'right'" in refused["error"]
    assert "no verdict to undo" in review.post("undo", 409, tab="two")["error"]
    review.judge(second, "wrong", tab="two"), review.post("undo")
    assert rows(field) == [["low", "wrong"]]
    review.judge(second, "unsure")
    assert review.post("undo", tab="two")["is_overruled"] and rows(field) == [["low", "unsure"]]


def test_undo_is_exact_after_a_restart_and_after_learning(field, review):
    found = review.detections()[0]
    review.judge(found, "right"), review.judge(found, "wrong", other="wren"), review.learn()
    restarted = field.review(tab="new")
    restarted.post("undo")
    assert rows(field) == [["low", "right"]]
    restarted.post("undo")
    assert rows(field) == []
    assert "Verdicts" not in run("update", field.file, "--verdicts", "out/verdicts.csv").stderr


def test_a_missing_recording_costs_only_its_own_raven_table(field, review):
    field.record(f"ridge/other_{MAY_1}", CALL), field.scan()
    for found in review.detections():
        review.judge(found, "right")
    CREEK.unlink()
    files = review.raven()
    assert set(files) == {"other_20240501_053000.foac.selections.txt", "README.md"}
    assert f"{CREEK}: has moved" in files["README.md"] and len(review.confirmed()) == 3


def test_opening_the_page_keeps_the_threshold_that_the_scan_was_given(field, review):
    field.scan("--threshold", 0.85)
    assert field.review().state()["above"] == len(field.table("events")) == 1
    run("update", field.file, "--threshold", 0.5)
    assert field.review().state()["above"] == len(field.table("events")) == 2


def test_a_scan_and_a_review_run_at_once(field, review, monkeypatch):
    for number in range(12):
        field.record(f"ridge/{number}.wav", CALL)
    real, turn = intake.frame_candidates, threading.Barrier(2, timeout=60)
    monkeypatch.setattr(intake, "frame_candidates", lambda *given: (turn.wait(), real(*given))[1])
    (scan := threading.Thread(target=field.scan)).start()
    for _ in range(12):
        turn.wait()
        review.judge(review.detections()[0], "right")
    scan.join()
    assert [sum(row[n] for row in field.counts()) for n in (2, 4)] == [14, 12]
    assert field.column("events", "verdict").count("right") == len(rows(field)) == 12
