"""`files.csv`, and `foac summary`."""

import io
import shutil
from pathlib import Path, PurePosixPath

import pandas as pd
import pytest

from common import write
from enrolling import noise, run, table_of
from faking import fake_candidates
from foac.monitoring.survey.folder.files import site_names
from recorders import guano, marker, save, write_wav

# The first recording runs past midnight.
LATE, MORNING, NOON = "20240501_235956.wav", "20240502_050000.wav", "20240502_130000.wav"
FOUND = {LATE: [(1, 2, "low", 0.9), (5, 6, "low", 0.8), (8, 9, "low", 0.7)]}


@pytest.fixture
def scan(quick_file, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    fake_candidates(monkeypatch, FOUND)
    for name in (f"marsh/{LATE}", f"marsh/{NOON}", f"=ridge/{MORNING}"):
        write(Path("in", name), noise(10))
    save(Path("in/quarry", MORNING), "no audio")

    def scan(*words, audio="in", status=1, file=quick_file):
        return run("scan", file, audio, "-o", "out", *words, status=status)

    scan()
    return scan


def files():
    return pd.read_csv("out/files.csv", dtype=str, keep_default_na=False)


def counts(*words, label="low"):
    table = table_of(run("summary", "out", *words))
    assert list(table) == ["site", "period", "label", "events", "seconds_scanned"]
    return table[table.label == label].drop(columns="label").to_numpy().tolist()


def test_absent_failed_and_not_surveyed_differ(scan):
    table = files()
    assert table.drop(columns=["file", "status"]).to_numpy().tolist() == [
        ["'=ridge", "2024-05-02T05:00:00.000", "10.0", "0"],
        ["marsh", "2024-05-01T23:59:56.000", "10.0", "3"],
        ["marsh", "2024-05-02T13:00:00.000", "10.0", "0"],
        ["quarry", "2024-05-02T05:00:00.000", "", ""],
    ]
    assert list(table.status.str[:18]) == ["ok", "ok", "ok", "failed: is corrupt"]
    assert counts() == [
        ["'=ridge", "2024-05-02", 0, 10],
        ["marsh", "2024-05-01", 1, 4],
        ["marsh", "2024-05-02", 2, 16],
        ["quarry", "2024-05-02", 0, 0],
    ]
    assert [row[2:] for row in counts(label="high")] == [[0, 10], [0, 4], [0, 16], [0, 0]]
    assert Path("out/summary/occupancy.low.day.csv").read_text() == (
        "site,2024-05-01,2024-05-02\n'=ridge,NA,0\nmarsh,1,1\nquarry,NA,NA\n"
    )
    assert Path("out/summary/activity.day.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        (["night"], [["2024-05-01", 3, 10], ["2024-05-02", 0, 10]]),
        (["day", "--shift", -60], [["2024-05-01", 3, 10], ["2024-05-02", 0, 10]]),
        (
            ["hour"],
            [["2024-05-01T23:00", 1, 4], ["2024-05-02T00:00", 2, 6], ["2024-05-02T13:00", 0, 10]],
        ),
    ],
)
def test_periods(scan, words, expected):
    assert [row[1:] for row in counts("--by", *words) if row[0] == "marsh"] == expected


def test_confirmed_events_count_once_and_may_lie_below_the_threshold(scan):
    assert "nothing is confirmed" in run("summary", "out", "--confirmed", status=1).stderr
    rows = ["1,2,low,right", "1,2,low,wrong", "5,6,low,right", "5.1,6,low,right", "8,9,low,unsure"]
    lines = [*(f"in/marsh/{LATE},{row}" for row in rows), f"in/=ridge/{MORNING},3,4,low,right"]
    save(Path("out/verdicts.csv"), "file,start_s,end_s,label,verdict", *lines)
    assert [row[2] for row in counts("--confirmed")] == [1, 0, 1, 0]
    save(Path("out/verdicts.csv"), "file,start_s,end_s,label,verdict")
    assert [row[2] for row in counts("--confirmed")] == [0, 0, 0, 0]


def test_later_scans_add_mend_and_move_rows(scan):
    write(Path("in/quarry", MORNING), noise(3))
    scan(audio=Path("in/quarry").absolute(), status=0)
    Path("in").rename("moved")
    write(Path("moved/lake/undated.wav"), noise(2))
    scan(audio="moved", status=0)
    assert sorted(files().site) == ["'=ridge", "lake", "marsh", "marsh", "quarry"]
    assert set(files().status) == {"ok"} and files().file.str.startswith("moved").all()
    assert ["lake", "unknown", 0, 2] in counts()


def test_sites_and_times_that_the_user_corrects_outlast_a_scan(scan):
    table = files().replace({"marsh": "Lower Marsh", "2024-05-01T23:59:56.000": "2024-06-01 04:00"})
    table.assign(weather="wet").to_csv("out/files.csv", sep=";", index=False, encoding="utf-8-sig")
    assert ["Lower Marsh", "2024-06-01", 3, 10] in counts()
    scan("--threshold", 0.75)
    assert ["Lower Marsh", "2024-06-01", 2, 10] in counts()
    assert "wet" in Path("out/files.old1.csv").read_text()


def test_the_users_own_files_csv_is_left_alone(scan):
    mine = save(Path("out/files.csv"), "name,size", "a,1").read_bytes()
    assert "files.csv: has no column `file`" in scan().stderr
    assert Path("out/files.csv").read_bytes() == mine
    assert "has no column `file`" in run("summary", "out", status=1).stderr


def test_a_class_that_was_not_sought_is_not_absent(scan, quick_file):
    run("update", quick_file, "--remove", "high", "-o", "low.foac")
    write(Path("lake", MORNING), noise(2))
    scan(audio="lake", file="low.foac", status=0)
    assert "lake" not in [row[0] for row in counts(label="high")]
    assert "lake,NA,NA" in Path("out/summary/occupancy.high.day.csv").read_text()
    assert "lake,NA,0" in Path("out/summary/occupancy.low.day.csv").read_text()


def test_a_scan_for_the_highest_counts_nothing(scan):
    scan("--top", 1)
    assert {tuple(row[2:]) for row in counts()} == {(0, 0)}


def test_the_visible_files_are_enough(scan):
    expected = counts()
    shutil.rmtree("out/.finished")
    assert counts() == expected


def test_lengths_are_those_of_the_clock(quick_file, tmp_path):
    write_wav(tmp_path / "in/20240501_050000.wav", noise(10), after=guano(TE=10))
    write_wav(tmp_path / "in/20240501_060000T.WAV", [*noise(2), *marker(64_000), *noise(1)])
    run("scan", quick_file, tmp_path / "in", "-o", tmp_path / "mine.csv")
    assert list(pd.read_csv(tmp_path / "mine.files.csv").seconds) == pytest.approx([1, 7], abs=0.02)
    table = pd.read_csv(io.StringIO(run("summary", tmp_path / "mine.csv").stdout))
    assert list(table.seconds_scanned) == pytest.approx([8, 8], abs=0.02)


def test_folders_of_one_name_are_different_sites():
    folders = [PurePosixPath(path) for path in ("/d/a/Data", "/d/b/Data", "/d/c", "/d/c")]
    assert list(map(site_names(folders).get, folders)) == ["a/Data", "b/Data", "c", "c"]
