"""A damaged store is named as such, and a scan builds it again."""

import os
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from enrolling import run
from fieldwork import CALL, MAY_1, OTHER_CALL
from recorders import patch

STORE = Path("out/survey.sqlite")


def sql(statement):
    with closing(sqlite3.connect(STORE)) as store, store:
        store.execute(statement)


@pytest.fixture
def judged(field):
    field.record(f"creek/{MAY_1}", CALL, OTHER_CALL, (8, 9, "low", -0.5))
    field.record(f"ridge/{MAY_1}"), field.scan()
    review = field.review()
    for found, word in zip(review.detections(), ["wrong", "unsure", "right"], strict=True):
        review.judge(found, word, other="wren" if word == "wrong" else None)
    field.close()
    field.edit(
        "files", lambda t: t.assign(site=["Upper", "ridge"], shift_minutes=["", "1440"], notes="x")
    )
    return field


@pytest.mark.parametrize(
    "spoil",
    [
        lambda: os.truncate(STORE, 0),
        lambda: os.truncate(STORE, STORE.stat().st_size // 2),
        lambda: patch(STORE, 0, b"no database"),
        lambda: patch(STORE, 4_096 * 5, b"7" * 20_000),
        lambda: sql("UPDATE searches SET detections = zeroblob(length(detections))"),
    ],
    ids=["empty", "cut", "header", "pages", "array"],
)
def test_the_verdicts_and_corrections_come_back_from_the_tables(judged, spoil):
    expected = judged.summary().stdout, *(judged.table(n).to_csv() for n in ("verdicts", "files"))
    spoil()
    assert "survey.sqlite: is damaged" in judged.summary(status=1).stderr
    assert "is damaged" in run("review", judged.file, "out", "--port", 0, status=1).stderr
    assert "set aside as survey.old1.sqlite" in judged.scan().stderr
    assert (
        judged.summary().stdout,
        *(judged.table(n).to_csv() for n in ("verdicts", "files")),
    ) == expected
    (review := judged.review()).judge(review.detections(shown="wrong")[0], "right")
    assert "wren" not in judged.column("verdicts", "label")


def test_damaged_candidates_are_mended_by_the_next_scan(judged):
    expected = judged.summary().stdout
    sql("UPDATE candidates SET batch = substr(batch, 1, 99)")
    assert "is damaged" in judged.scan().stderr and len(judged.scanned) == 4
    assert judged.summary().stdout == expected


def test_with_the_tables_alone_what_was_not_found_is_not_absent(judged):
    judged.summary(), STORE.unlink()
    assert "until they are scanned again" in judged.summary().stderr
    assert judged.history()[1:] == ["Upper,1", "ridge,NA"]


def test_a_newer_store_is_refused_and_left_alone(judged):
    sql("PRAGMA user_version = 6")
    assert "newer foac" in judged.scan(status=1).stderr and not list(Path("out").glob("*.old*"))
