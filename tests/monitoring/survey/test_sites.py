"""Sites and occasions, as recorders lay them out and as the user corrects them."""

import shutil
from pathlib import Path, PurePosixPath

import pytest

from fieldwork import CALL, MAY_1, MAY_2, MAY_3
from foac.audio.site_folders import site_folders
from foac.monitoring.survey.store.sites import site_names
from recorders import comment, write_wav


@pytest.mark.parametrize(
    "below",
    [
        *("20240501", "2024-05-01", "2024_5_1", "01.05.2024", "240501", "2024/05/01", "2024-05"),
        *("May 2024", "1-May-2024", "20240501_053000", "2024-05-01_2024-05-14", "june/day 2"),
        *("Data", "Data2", "DATA/20240501", "SD_A/Data", "Card 1", "audio/wav", "STEREO/FOLDER01"),
    ],
)
def test_folders_that_sort_a_sites_files_are_no_sites(below):
    assert site_folders(PurePosixPath("/d/creek", below))[-1].name == "creek"


@pytest.mark.parametrize(
    "name",
    [
        "01",
        "12",
        "101",
        "1001",
        "2003",
        "A1",
        "site2",
        "marsh",
        "Dayton",
        "S4A01234",
        "decoy",
        "MAR1",
        "rec2",
        "SD1",
    ],
)
def test_other_folders_are(name):
    assert site_folders(PurePosixPath("/d/survey", name))[-1].name == name


def test_sites_of_one_name_are_told_apart():
    sites = [("d", "north", "plot"), ("d", "south", "plot"), ("d", "c"), ("d", "c")]
    assert list(map(site_names(sites).get, sites)) == ["north/plot", "south/plot", "c", "c"]


def test_each_days_folder_is_a_visit_to_its_site(field):
    for name in (f"creek/20240501/{MAY_1}", f"creek/20240502/{MAY_2}", f"ridge/Data/{MAY_1}"):
        field.record(name)
    field.record(f"ridge/Data2/{MAY_2}"), field.record(f"2024-05/lake/{MAY_1}")
    field.record(f"2024-06/lake/{MAY_2}"), field.scan()
    assert field.history()[1:] == ["creek,0,0", "lake,0,0", "ridge,0,0"]


def test_the_site_level_holds_for_later_scans_and_after_a_move(field):
    field.record(f"creek/moth7/{MAY_1}"), field.record(f"creek/moth8/{MAY_2}"), field.scan()
    assert field.column("files", "site") == ["moth7", "moth8"]
    assert "Lower that" in field.scan("--site-level", 3, status=1).stderr
    field.scan("--site-level", 1)
    field.scan(audio=field.record(f"ridge/moth9/{MAY_1}"))
    assert field.column("files", "site") == ["creek", "creek", "ridge"]
    Path("in").rename("moved"), field.scan(audio="moved")
    assert field.column("files", "site") == ["creek", "creek", "ridge"] and len(field.scanned) == 3


def test_a_site_level_joins_the_cards_of_two_visits(field):
    for name in (f"first/creek/{MAY_1}", f"second/creek/{MAY_2}"):
        field.scan("--site-level", 1, audio=field.record(name).parents[1])
    assert field.history() == ["site,2024-05-01,2024-05-02", "creek,0,0"]


def test_a_moved_recording_has_its_new_site_unless_the_user_had_set_one(field):
    paths = [field.record(name) for name in (f"creek/{MAY_1}", f"creek/{MAY_2}", f"creek/{MAY_3}")]
    field.record(f"ridge/{MAY_1}"), field.scan()
    field.edit("files", lambda table: table.assign(site=["creek", "creek", "bog", "ridge"]))
    for path in paths[1:]:
        shutil.move(path, "in/ridge")
    Path("in/creek").rename("in/brook"), field.scan()
    assert field.column("files", "site") == ["brook", "ridge", "bog", "ridge"]


def test_a_correction_holds_for_later_files_of_its_folder(field):
    field.record(f"moth7/20240501/{MAY_1}"), field.record(f"moth7/20240502/{MAY_2}")
    for name in (MAY_1, MAY_2, MAY_3):
        field.record(f"ridge/{name}")
    field.scan()
    sites, shifts = ["Upper Creek"] * 2 + ["misfiled", "ridge", "ridge"], ["-360"] * 2 + [""] * 3
    field.edit("files", lambda table: table.assign(site=sites, shift_minutes=shifts))
    field.record(f"moth7/20240503/{MAY_3}"), field.record("ridge/20240504_053000.wav"), field.scan()
    Path("in/moth7").rename("in/moth8"), field.record("moth8/20240504_053000.wav"), field.scan()
    assert field.table("files")[["site", "clock_time"]][5:].to_numpy().tolist() == [
        ["Upper Creek", "2024-05-02T23:30:00.000"],
        ["ridge", "2024-05-04T05:30:00.000"],
        ["Upper Creek", "2024-05-03T23:30:00.000"],
    ]
    field.edit("files", lambda table: table.assign(site="", shift_minutes=""))
    assert {row[0] for row in field.counts()} == {"moth8", "ridge"}
    assert {clock[10:] for clock in field.column("files", "clock_time")} == {"T05:30:00.000"}


def test_an_unset_or_missing_clock_is_no_occasion(field):
    for name in (MAY_1, "19700101_000100.wav", "REC001.wav"):
        field.record(f"creek/{name}", *[CALL] * (name != MAY_1))
    assert "never set, so have no time: in/creek/19700101" in field.scan().stderr
    assert field.history() == ["site,2024-05-01", "creek,0"]
    assert field.counts()[1] == ["creek", "unknown", 2, 20, 0, 2]
    assert field.history("occupancy_fp.low.survey", "--by", "survey") == ["site,survey", "creek,1"]


def test_undated_recordings_are_one_occasion_if_all_are(field):
    field.record("creek/REC001.wav"), field.scan()
    assert field.history() == ["site,unknown", "creek,0"]


def test_zones_are_brought_to_one(field):
    for name, when in {
        "a/20240502_020000": "02:00:00 02/05/2024 (UTC)",
        "b/20240501_210000": "21:00:00 01/05/2024 (UTC-5)",
    }.items():
        write_wav(
            Path(f"in/{name}.WAV"),
            field.samples() / 32_768,
            before=comment(f"Recorded at {when} by AudioMoth"),
        )
    field.record("c/C_20240502_020000Z.wav", CALL), field.record("d/20240501T210000-0500_REC.wav")
    assert "all given in UTC-05:00" in field.scan().stderr
    assert field.history()[0] == "site,2024-05-01"
    clocks = field.table("files")[["clock_time", "time_zone"]].to_numpy().tolist()
    assert clocks == [["2024-05-01T21:00:00.000", "UTC-05:00"]] * 4
    assert field.column("events", "clock_time") == ["2024-05-01T21:00:01.000"]
