"""The start times that recorders write into names and headers."""

import struct

import pandas as pd
import pytest

from common import tone
from enrolling import noise, run, table_of
from faking import fake_candidates
from foac.audio.inputs import find_inputs
from recorders import chunk, guano, write_wav

START = "2024-05-01T05:30:00"
WAMD = struct.pack("<HI", 5, 25) + b"2024-05-01 05:30:00-04:00"


def start_of(path, chunks=b"", pattern=None):
    (source,) = find_inputs(write_wav(path, tone(), before=chunks), time_pattern=pattern)
    return (found := source.metadata().started_at) and found.isoformat()


@pytest.mark.parametrize(
    ("name", "start"),
    [
        ("1234.240501053000", START),
        ("2024-05-01-birdnet-05:30:00", START),
        ("2024-05-01_05-30-00", START),
        ("240501_053000", START),
        ("S4A01234_20240501_053000", START),
        ("SM2_0+1_20240501$053000", START),
        ("swift_20240501_053000Z", f"{START}+00:00"),
        ("swift_20240501_053000-0500", f"{START}-05:00"),
        ("2024-05-01T05_30_00", START),
        ("S20240501T053000000+1000_E20240501T053001000+1000_REC", f"{START}+10:00"),
        ("20240501_053000-0001", START),
        ("20240501_053000_000", START),
        ("20241301_053000", None),
        ("ZOOM0001", None),
        ("123456_654321", None),
    ],
)
def test_a_name(tmp_path, name, start):
    if ":" in name and tmp_path.drive:
        pytest.skip("Windows allows no colon in a name")
    assert start_of(tmp_path / f"{name}.wav") == start


@pytest.mark.parametrize(
    ("chunks", "start"),
    [
        (chunk(b"bext", bytes(320) + b"2024-05-0105:30:00" + bytes(264)), START),
        (chunk(b"bext", bytes(320) + b"2024:05:0105.30.00" + bytes(264)), START),
        (chunk(b"bext", bytes(602)), None),
        (chunk(b"wamd", WAMD), f"{START}-04:00"),
        (guano(Timestamp=f"{START}.0000000+02:00"), f"{START}+02:00"),
        (guano(Timestamp=f"{START}.2500000"), f"{START}.250000"),
        (guano(Timestamp=f"{START}Z"), f"{START}+00:00"),
    ],
    ids=["bext", "other marks", "blank", "wamd", "zone", "seven decimals", "utc"],
)
def test_a_header(tmp_path, chunks, start):
    assert start_of(tmp_path / "a.wav", chunks) == start


@pytest.mark.parametrize(
    ("name", "pattern", "start"),
    [
        ("pond 01-05-2024 0530 b", "%d-%m-%Y %H%M", START),
        ("010524_053000", "%d%m%y_%H%M%S", START),
        ("2024-05-01/0530", "%Y-%m-%d/%H%M", START),
        ("1May2024_0530+0200", "%d%b%Y_%H%M%z", f"{START}+02:00"),
    ],
)
def test_a_pattern(tmp_path, name, pattern, start):
    assert start_of(tmp_path / f"{name}.wav", pattern=pattern) == start


def test_a_pattern_reaches_the_tables_of_an_earlier_scan(quick_file, tmp_path, monkeypatch):
    fake_candidates(monkeypatch, {"01.05.2024-0530.wav": [(2, 3, "low", 0.99)]})
    words = ["scan", quick_file, write_wav(tmp_path / "01.05.2024-0530.wav", noise(4))]
    assert "clock_time" not in table_of(run(*words))
    for options in ([], ["--time-pattern", "%d.%m.%Y-%H%M"]):
        run(*words, "-o", tmp_path / "found", *options)
    assert pd.read_csv(tmp_path / "found/events.csv").clock_time[0] == "2024-05-01T05:30:02.000"
    assert pd.read_csv(tmp_path / "found/files.csv").clock_time[0].startswith(START)


@pytest.mark.parametrize(
    ("pattern", "cause"),
    [("%Q", "no strptime pattern"), ("%H%M", "needs the year"), ("%Y%m%d %H", "does not fit")],
)
def test_a_bad_pattern_is_named(quick_file, tmp_path, pattern, cause):
    path = write_wav(tmp_path / "a.wav", tone())
    assert cause in run("scan", quick_file, path, "--time-pattern", pattern, status=1).stderr
