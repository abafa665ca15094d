"""What each part of AIFP adds."""

from itertools import product
from types import SimpleNamespace

import pytest

from foac.research.reporting.sections.parts import parts_table, with_plain_softmax
from foac.research.studies.parts import PARTS, case_name

RESULTS = SimpleNamespace(specs=["few_shot"], shots=lambda _: "5-shot")
SCORES = ("cosine", "margin", "log_odds", "probability", "closed_probability")


def cases():
    """PGFC adds 1 to accuracy. Under the margin PGOC adds 2, and PAPN 4 more but only with it."""
    result = {}
    for pgfc, pgoc, papn in product((0, 1), repeat=3):
        name = case_name({part for part, on in zip(PARTS, (pgfc, pgoc, papn), strict=True) if on})
        cell = {f"auroc_by_{score}": 60 for score in SCORES} | {"auroc": 70, "accuracy": 80 + pgfc}
        result[name] = {"few_shot": cell | {"auroc_by_margin": 70 + 2 * pgoc + 4 * pgoc * papn}}
    return result


@pytest.mark.parametrize(
    ("part", "measure", "expected"),
    [
        ("pgfc", "accuracy", [1, 1, 1]),
        ("pgfc", "margin", [0, 0, 0]),
        ("pgoc", "margin", [4, 2, 6]),
        ("papn", "margin", [2, 0, 4]),
        ("papn", "cosine", [0, 0, 0]),
    ],
)
def test_a_part_adds_the_mean_of_its_four_pairs(part, measure, expected):
    frame = parts_table(RESULTS, "notes", cases()).frame().set_index(["part", "measure"])
    assert frame.loc[part, measure][["value", "least", "most"]].tolist() == expected


def test_episodes_that_the_data_cannot_give_have_their_reason():
    unsupported = {name: {"few_shot": {"unsupported": "too few clips"}} for name in cases()}
    assert "(1) too few clips." in parts_table(RESULTS, "notes", unsupported).markdown()


def test_the_plain_softmax_keeps_the_accuracy_of_none():
    rows = with_plain_softmax(cases())
    assert list(rows)[:2] == ["none_softmax", "none"]
    assert [rows["none_softmax"]["few_shot"][key] for key in ("accuracy", "auroc")] == [80, 60]
