"""The board of classes by site, confirming its cells, and narrowing a view."""

import pytest

from enrolling import table_of
from fieldwork import CALL, MAY_1, MAY_2, MAY_3, OTHER_CALL

FAINT = 3, 4, "low", -0.3


@pytest.fixture
def review(field):
    field.record(f"creek/{MAY_1}", CALL, OTHER_CALL, (8, 9, "high", 0.7))
    field.record(f"creek/{MAY_2}", (1, 2, "low", 0.75))
    field.record(f"marsh/{MAY_1}", (1, 2, "low", 0.85))
    field.record(f"quiet/{MAY_3}", (1, 2, "low", 0.6))
    field.record("ridge/undated.wav", FAINT)
    field.record(f"road/{MAY_1}").write_bytes(b"")
    field.scan("--threshold", 0, status=1)
    return field.review()


def offered(review, **body):
    return next(iter(review.post("presence", **body)["detections"]), None)


def lows(board):
    return {key[1:]: known for key, known in board.items() if key[0] == "low"}


def test_each_cell_has_one_of_five_states_that_agree_with_the_summary(field, review):
    first, second = review.detections()[:2]
    review.judge(first, "right"), review.judge(second, "wrong")
    assert list(lows(review.board()).items()) == [
        (("creek",), "confirmed"),
        (("marsh",), "rejected"),
        (("quiet",), "waiting"),
        (("ridge",), "empty"),
        (("road",), "unsurveyed"),
    ]
    assert [row[-2:] for row in field.history("occupancy_fp.low.survey", "--by", "survey")[1:]] == [
        ",2",
        ",0",
        ",1",
        ",0",
        "NA",
    ]
    counts = table_of(field.summary("--by", "night")).to_dict("records")
    assert [
        {k: cell[k] for k in counts[0]} for cell in review.get("board", by="night")["cells"]
    ] == counts


def test_the_board_is_narrowed_to_a_site_a_period_or_a_recording(review):
    review.judge(first := review.detections()[0], "right")
    assert lows(review.board(by="day", site="creek")) == {
        ("creek", "2024-05-01"): "confirmed",
        ("creek", "2024-05-02"): "waiting",
    }
    assert lows(review.board(since="2024-05-02", until="2024-05-02")) == {("creek",): "waiting"}
    assert lows(review.board(undated=True)) == {("ridge",): "empty"}
    assert lows(review.board(recording=first["recording"])) == {("creek",): "confirmed"}
    assert review.board(site="nowhere") == review.board(since="2030-01-01") == {}


@pytest.mark.parametrize(
    ("scope", "scores"),
    [
        ({"site": "quiet"}, [0.6]),
        ({"since": "2024-05-02"}, [0.75, 0.6]),
        ({"until": "2024-05-01", "by": "night"}, [0.9, 0.85, 0.8, 0.75]),
        ({"undated": True}, [-0.3]),
        ({"recording": 1, "site": "creek"}, [0.9, 0.8]),
        ({"recording": 1, "site": "marsh"}, []),
    ],
)
@pytest.mark.parametrize("order", ["highest", "spread"])
def test_the_sounds_are_narrowed_likewise(review, scope, scores, order):
    assert (
        sorted((d["score"] for d in review.detections(order=order, **scope)), reverse=True)
        == scores
    )


def test_confirming_offers_each_waiting_cells_best_and_moves_on_when_one_is_right(review):
    heard = []
    while sound := offered(review):
        heard.append((sound["site"], sound["score"]))
        review.judge(sound, "wrong" if sound["score"] in (0.9, 0.85) else "right")
    # After a wrong one, another recording of the site comes before the same minute again.
    assert heard == [("creek", 0.9), ("marsh", 0.85), ("creek", 0.75), ("quiet", 0.6)]
    assert (
        offered(review, weaker=True)["site"] == "ridge"
        and offered(review, label="")["label"] == "high"
    )
    assert offered(review, scope={"by": "day"})["score"] == 0.8


def test_a_skipped_or_unsure_sound_leaves_its_cell_waiting(review):
    first = offered(review, scope={"site": "quiet"})
    assert offered(review, scope={"site": "quiet"}, skipped=[first["id"]]) is None
    review.judge(first, "unsure")
    assert (
        offered(review, scope={"site": "quiet"}) is None
        and review.board()["low", "quiet"] == "waiting"
    )
