"""Edits to a survey's three tables are taken in, however a spreadsheet saved them."""

import unicodedata
from pathlib import Path

import pandas as pd
import pytest

from fieldwork import CALL, MAY_1, MAY_2, OTHER_CALL
from foac.monitoring.survey.tables import table as tables
from recorders import contents, save

CREEK, POND = f"in/creek/{MAY_1}", f"in/étang/{MAY_1}"
SAVED = [{}, {"sep": ";", "encoding": "utf-8-sig"}, {"sep": "\t", "encoding": "utf-16"}]


@pytest.fixture
def two(field):
    field.record(f"creek/{MAY_1}", (1.2345, 2.3456, "low", 0.9), OTHER_CALL, (8, 9, "low", -0.5))
    field.record(f"étang/{MAY_1}", CALL), field.scan()
    return field


def heard(field):
    """Each site's events, and how many of them are confirmed."""
    return [[row[2], row[4]] for row in field.counts()]


@pytest.mark.parametrize(
    "spelt",
    [
        lambda name: name.replace("/", "\\"),
        lambda name: unicodedata.normalize("NFD", name),
        lambda name: str(Path(name).absolute()),
        lambda name: f"D:\\cards\\{name[3:].upper()}",
        lambda name: f"./{name[3:-4]}.flac",
    ],
)
def test_a_verdict_finds_its_recording_however_the_path_is_spelt(two, spelt):
    two.judge(f"{spelt(CREEK)},1.23,2.35,low,right", f"{spelt(POND)},1,2,Low.,yes")
    assert heard(two) == [[2, 1], [1, 1]]


def test_a_name_that_fits_two_recordings_is_refused_and_one_that_fits_none_is_kept(two):
    two.judge(f"{MAY_1},1,2,low,right")
    assert f"line 2: {MAY_1} could be {CREEK} or" in two.summary(status=1).stderr
    two.judge(f"in/ridge/{MAY_1},1,2,low,right", f"{CREEK},5,6,low,")
    assert f"rows don't count: in/ridge/{MAY_1}\n" in two.summary().stderr
    assert heard(two) == [[2, 0], [1, 0]] and len(two.table("verdicts")) == 2
    two.record(f"ridge/{MAY_1}", CALL), two.scan()
    assert heard(two) == [[2, 0], [1, 1], [1, 0]]


@pytest.mark.parametrize("saved", SAVED)
def test_the_users_own_columns_stay(two, saved):
    two.judge(f"{CREEK},5,6,low,right"), two.summary()
    for name in ("files", "events", "verdicts"):
        two.edit(
            name,
            lambda t: t.assign(Notes=[f"=a, {n}" for n in range(len(t))]).iloc[::-1, ::-1],
            **saved,
        )
    review = two.review()
    (
        review.judge(review.detections(shown="right")[0], "wrong"),
        review.judge(review.detections()[0], "right"),
    )
    (
        Path("in").rename("moved"),
        two.scan("--threshold", 0.85, audio="moved"),
        two.scan(audio="moved"),
    )
    assert two.column("files", "Notes") == ["=a, 0", "=a, 1"]
    assert two.column("events", "Notes") == ["=a, 0", "=a, 1", "=a, 2"]
    assert two.column("verdicts", "Notes") == ["=a, 0", ""]
    assert not list(Path("out").glob("*.old*"))


@pytest.mark.parametrize("decimals", [1, 2, 6])
@pytest.mark.parametrize(
    "form", ["%m/%d/%Y %H:%M", "%d/%m/%y %H:%M:%S", "%d.%m.%Y %H:%M:%S.%f", "%Y-%m-%d %I:%M %p"]
)
def test_what_a_spreadsheet_only_spells_anew_is_no_edit(field, decimals, form):
    field.record("007/20240501_053042.wav", (1.2345, 2.3456, "low", 0.9), (5, 5.004, "low", 0.5))
    field.scan(), field.judge("in/007/20240501_053042.wav,5,5.004,low,wrong"), field.summary()
    before = contents(Path("out"))
    for name in ("files", "events", "verdicts"):
        table = pd.read_csv(f"out/{name}.csv").round(decimals)
        if "clock_time" in table:
            table["clock_time"] = pd.to_datetime(table.clock_time).dt.strftime(form)
        table.to_csv(f"out/{name}.csv", sep=";", decimal=",", index=False)
    field.summary()
    assert contents(Path("out")) == before


def test_an_empty_site_is_the_folders_and_typed_times_are_read(field):
    field.record("creek/a.wav"), field.record("ridge/a.wav"), field.scan()
    field.edit(
        "files", lambda t: t.assign(site="", clock_time=["2024-05-21 5:30", "21.05.2024 05:30"])
    )
    assert field.history() == ["site,2024-05-21", "creek,0", "ridge,0"]
    assert field.column("files", "clock_time") == ["2024-05-21T05:30:00.000"] * 2


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        (
            {"clock_time": "03/04/2024 05:30"},
            "line 2: `clock_time` '03/04/2024 05:30' could be read in more",
        ),
        ({"clock_time": "21/05/24 05:30"}, "could be read in more"),
        ({"clock_time": "05:30"}, "is no date and time"),
        ({"clock_time": "2024-05-21"}, "is no date and time"),
        ({"shift_minutes": "an hour"}, "`shift_minutes` should be a number"),
        ({"status": "rain"}, "`status` should be ok or left out"),
        ({"file": CREEK}, "is listed twice"),
    ],
)
def test_a_cell_in_doubt_is_refused_and_nothing_changes(two, cells, cause):
    two.edit("files", lambda table: table.assign(**cells))
    before = contents(Path("out"))
    assert cause in two.summary(status=1).stderr and cause in two.scan(status=1).stderr
    assert contents(Path("out")) == before


def test_a_recording_can_be_left_out_and_put_back(two):
    two.edit("files", lambda table: table[1:])
    assert heard(two) == [[1, 0]] and two.column("files", "status") == ["left out", "ok"]
    two.scan(), two.edit("files", lambda table: table.assign(status=["OK", "left out"]))
    assert heard(two) == [[2, 0]] and set(two.column("events", "file")) == {CREEK}


def test_rows_of_events_that_are_deleted_added_or_changed_are_verdicts(two):
    def change(table):
        table.loc[0, "label"], table.loc[2, "end_s"] = "high", "2.5"
        table.loc[3, ["file", "start_s", "end_s", "label"]] = [CREEK, "7", "7.5", "low"]
        return table.drop(index=1)

    two.edit("events", change), two.scan()
    assert two.table("events")[["start_s", "end_s", "label", "verdict"]].to_numpy().tolist() == [
        ["1.2345", "2.3456", "high", "right"],
        ["7.0", "7.5", "low", "right"],
        ["1.0", "2.5", "low", "right"],
    ]
    assert heard(two) == [[1, 1], [1, 1]] and two.counts(label="high")[0][2] == 1
    assert [row[2] for row in two.counts("--unchecked")] == [1, 1]


def test_verdicts_can_be_typed_beside_the_events(two):
    two.edit("events", lambda table: table.assign(Verdict=["yes", "no", ""]))
    assert heard(two) == [[1, 1], [1, 0]] and two.column("verdicts", "verdict") == [
        "right",
        "wrong",
    ]


def test_renaming_a_class_confirms_nothing(field):
    field.record(f"creek/{MAY_1}", *((n, n + 0.2, "low", 0.9) for n in range(0, 20, 2)), seconds=20)
    field.scan(), field.edit("events", lambda table: table.assign(label="Bubo bubo"))
    assert "every 'low' has another name" in field.summary(status=1).stderr
    Path("out/events.csv").unlink()
    assert heard(field) == [[10, 0]]


def test_a_verdict_can_be_changed_or_deleted_in_its_table(two):
    review = two.review()
    for found in review.detections()[:3]:
        review.judge(found, "right")
    two.edit("verdicts", lambda table: table[:-1])
    assert review.state()["counts"]["right"] == 2 and len(two.table("verdicts.old1")) == 3
    two.edit("verdicts", lambda table: table.assign(label=["low", "high"], verdict=["no", "right"]))
    assert [
        review.state(label=k)["counts"][word]
        for k, word in [("low", "wrong"), ("low", "right"), ("high", "right")]
    ] == [1, 0, 1]
    Path("out/verdicts.csv").unlink()
    assert heard(two) == [[1, 0], [1, 0]] and len(two.table("verdicts")) == 2


def test_saving_an_older_copy_loses_nothing_that_came_since(two):
    (review := two.review()).judge(review.detections()[0], "right")
    held = {name: two.table(name) for name in ("files", "events", "verdicts")}  # in a spreadsheet
    review.judge(review.detections()[-1], "right")
    two.record(f"ridge/{MAY_2}", CALL), two.scan("--threshold", 0.85)
    expected = two.counts()
    for name, table in held.items():
        table.assign(notes="loud").to_csv(f"out/{name}.csv", index=False)
    assert two.summary().stderr.count("seems to be an older copy") == 3
    assert two.counts() == expected and two.column("verdicts", "notes") == ["loud", ""]


def test_a_table_of_verdicts_that_is_written_anew_replaces_them_all(two):
    review = two.review()
    for found in review.detections()[:2]:
        review.judge(found, "wrong")
    for row in (f"{CREEK},5,6,low,right", f"{CREEK},8,9,low,right", f"{POND},3,4,low,right"):
        two.judge(row), two.summary()
        assert two.column("verdicts", "verdict") == ["right"]


def test_a_long_table_of_events_catches_up_in_a_pause(field):
    field.record("creek/a.wav", *((n, n + 0.1, "low", 0.9) for n in range(0, 300, 2)), seconds=1)
    field.scan(), (review := field.review()).judge(review.detections()[0], "wrong")
    assert field.column("verdicts", "verdict") == ["wrong"]
    review.post("changes", ids=[], revision=[])
    assert field.column("events", "verdict").count("wrong") == 1


def test_a_title_above_the_header_is_kept_in_a_copy(two):
    mine = save(
        Path("out/files.csv"), "Spring survey", *Path("out/files.csv").read_text().splitlines()
    )
    content = mine.read_bytes()
    assert heard(two) == [[2, 0], [1, 0]] and Path("out/files.old1.csv").read_bytes() == content


def test_a_table_that_was_not_written_in_the_end_is_no_edit(two, monkeypatch):
    two.record(f"ridge/{MAY_2}", CALL)
    with monkeypatch.context() as patch:
        patch.setattr(tables, "atomic", lambda path: (_ for _ in ()).throw(KeyboardInterrupt))
        two.scan("--threshold", 0.85, status=130)
    assert heard(two) == [[1, 0], [1, 0], [1, 0]] and len(two.table("events")) == 3


def test_a_table_that_a_spreadsheet_holds_open_stops_no_verdict(two, monkeypatch):
    def as_on_windows(source, target, replace=Path.replace):
        if Path(target).name == "events.csv":
            raise PermissionError(13, "Access is denied")
        return replace(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", as_on_windows)
        (review := two.review()).judge(review.detections()[0], "wrong")
        assert "close it" in two.summary().stderr
    assert heard(two) == [[1, 0], [1, 0]] and two.column("events", "verdict") == ["wrong", "", ""]
