"""The most confused and the most often accepted classes, on queries counted by hand."""

import numpy as np
import pandas as pd

from foac.research.episodes.queries import read_queries, write_queries
from foac.research.episodes.sampling import Episodes
from foac.research.reporting.sections.mistakes import confusions, false_accepts

QUERIES = pd.DataFrame(
    [
        (0, "owl", "wren", 0.9, True),
        (0, "wren", "wren", 0.5, True),
        (0, "rain", "owl", 0.6, False),
        (0, "car", "owl", 0.4, False),
        (1, "owl", "owl", 3.0, True),
        (1, "wren", "owl", 2.0, True),
        (1, "rain", "owl", 2.0, False),
        (1, "car", "wren", 2.5, False),
        (2, "owl", "wren", 1.0, True),
        (2, "wren", "wren", 1.0, True),
        (2, "rain", "wren", 0.0, False),
        (2, "car", "wren", 0.0, False),
        (3, "owl", "owl", 1.0, True),
        (3, "car", "car", 1.0, True),
        (3, "wren", "owl", 0.0, False),
        (3, "rain", "car", 7.0, False),
    ],
    columns=["episode", "truth", "nearest", "score", "known"],
)


def rows(table):
    return table[["truth", "nearest", "count", "queries"]].to_numpy().tolist()


def test_a_confusion_is_counted_among_the_episodes_that_knew_both_classes():
    assert rows(confusions(QUERIES)) == [["owl", "wren", 2, 3], ["wren", "owl", 1, 3]]


def test_an_unknown_query_is_accepted_by_its_own_episodes_threshold():
    assert rows(false_accepts(QUERIES)) == [["rain", "owl", 3, 4], ["car", "wren", 1, 3]]


def test_a_method_with_no_mistakes_has_no_rows():
    perfect = QUERIES.assign(nearest=QUERIES.truth, score=QUERIES.known.astype(float))
    assert rows(confusions(perfect)) == rows(false_accepts(perfect)) == []


def test_names_stay_text_in_the_table_of_queries(tmp_path):
    clips = pd.DataFrame({"clip": ["a", "b", "=c", "d"], "label": ["=1+1", "007", "=1+1", "NA"]})
    episodes = Episodes(*np.array([[[0, 1]], [[0, 1]], [[2, 3]], [[0, 2]], [[0, 1]]]))
    write_queries(tmp_path / "q.csv", episodes, clips, np.array([[1, 0]]), np.zeros((1, 2)))
    assert ",=" not in (tmp_path / "q.csv").read_text()
    table = read_queries(tmp_path / "q.csv")
    assert (list(table.truth), list(table.nearest)) == (["=1+1", "NA"], ["007", "=1+1"])
