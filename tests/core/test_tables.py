"""The CSV files between stages keep every name as it is."""

import pandas as pd
from hypothesis import example, given
from hypothesis import strategies as st

import foac
from common import sound, write
from foac.core.tables import read_table, write_table
from projects import run_stage

ODD = "\r\n\",\t \\#\x1a\x1c\x85\u2028\ufeff'"
LETTERS = st.characters(codec="utf-8", min_codepoint=1)  # no path or manifest can hold NUL
NAMES = st.text(st.sampled_from(ODD) | LETTERS, max_size=6)


@given(st.lists(st.tuples(NAMES, NAMES), min_size=1))
@example([("a\rb", "\r"), ('"\r\n"', "NA"), ("", ""), ("\n", "007")])
def test_any_name_is_read_back(tmp_path_factory, rows):
    path = tmp_path_factory.getbasetemp() / "names.csv"
    write_table(path, pd.DataFrame(rows, columns=["clip", "label"]))
    assert list(read_table(path).itertuples(index=False, name=None)) == rows


def test_leading_spaces_survive_in_a_long_table(tmp_path):
    names = [f"{' ' * 50}{number}" for number in range(20_000)]
    write_table(tmp_path / "t.csv", pd.DataFrame({"clip": names, "row": 1}))
    assert list(read_table(tmp_path / "t.csv")["clip"]) == names


def test_only_the_cells_that_need_quotes_get_them(tmp_path):
    write_table(tmp_path / "t.csv", pd.DataFrame({"clip": ["a", "b\r"], "score": [1 / 3, 2]}))
    assert (tmp_path / "t.csv").read_bytes() == b'clip,score\na,0.33333\n"b\r",2.0\n'


def test_odd_names_pass_from_a_folder_to_the_split(tmp_path):
    labels = ['a,"b', "NA", "#1", "\x1a"]
    names = {f"{label}/x{odd}.wav": label for label in labels for odd in [*ODD, "\r\n"]}
    for take, name in enumerate(names):
        write(tmp_path / "mine" / name, sound(0, take))
    foac.init(project := tmp_path / "project", [tmp_path / "mine"], seconds=0.2, base_classes=2)
    for stage in ("listing", "download", "split"):
        run_stage(project, stage, "mine")
    packed, split = (read_table(project / f"data/{s}/mine/clips.csv") for s in ("audio", "splits"))
    assert dict(zip(packed["clip"][split.row], split.label, strict=True)) == names
