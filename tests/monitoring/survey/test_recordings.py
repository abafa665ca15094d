"""A recording is its samples."""

import os
import shutil
from pathlib import Path

import numpy as np
import pytest
import soundfile

from common import write
from enrolling import recording, run, table_of
from fieldwork import CALL, MAY_1, MAY_2, OTHER_CALL
from foac.audio.inputs import file_input
from foac.monitoring.detector.recordings import Reading
from foac.monitoring.survey.scanning.recording import meter
from foac.monitoring.survey.scanning.workers import Workers
from recorders import guano, write_wav

CREEK = Path("in/creek", MAY_1)


def renamed():
    CREEK.rename(CREEK.with_name("first.wav"))


def copied_and_deleted():
    shutil.copytree("in", "elsewhere/copy"), shutil.rmtree("in"), Path("elsewhere").rename("in")


def tagged():
    CREEK.write_bytes(CREEK.read_bytes() + guano(Species="low"))


def converted():
    write(CREEK.with_suffix(".flac"), soundfile.read(CREEK, dtype="int16")[0]), CREEK.unlink()


@pytest.mark.parametrize("change", [renamed, copied_and_deleted, tagged, converted])
def test_it_keeps_its_verdicts_and_corrections_and_counts_once(field, change):
    field.record(f"creek/{MAY_1}", CALL, OTHER_CALL), field.scan()
    field.judge(f"{CREEK},1,2,low,right", f"{CREEK},5,6,low,wrong")
    field.edit("files", lambda t: t.assign(site="Upper Creek", clock_time="2024-06-03 04:00"))
    change(), field.scan()
    assert field.counts() == [["Upper Creek", "2024-06-03", 1, 10, 1, 0]]
    (name,) = field.column("files", "file")
    assert Path(name).is_file() and field.column("verdicts", "file") == [name, name]
    (found,) = (review := field.review()).detections(shown="right")
    assert review.media(found, "close.wav").status_code == 200


@pytest.mark.parametrize("subtype", ["PCM_16", "PCM_24"])
def test_a_stereo_wav_and_its_flac_have_the_same_samples(tmp_path, subtype):
    frames = np.random.default_rng(0).integers(-(2**30), 2**30, (300_000, 2), np.int32) >> 16 << 16
    paths = [
        write(tmp_path / f"a.{kind}", frames, 48_000, subtype=subtype) for kind in ("wav", "flac")
    ]
    paths.append(
        write(tmp_path / "other.wav", np.r_[frames[:-1], frames[:1]], 48_000, subtype=subtype)
    )
    one, flac, other = (meter(file_input(path), False, Reading()).samples for path in paths)
    assert one == flac != other


def test_copies_count_once_where_the_original_lies(field):
    field.record(f"creek/{MAY_1}", CALL)
    (
        shutil.copy(CREEK, CREEK.with_stem(f"{CREEK.stem} (1)")),
        shutil.copytree("in/creek", "in/backup/x"),
    )
    write(CREEK.with_suffix(".flac"), soundfile.read(CREEK, dtype="int16")[0])
    assert list(table_of(done := field.scan()).file) == [str(CREEK)] and "copies" in done.stderr
    field.scan(audio=shutil.copy(CREEK, "a.wav"))
    assert field.counts() == [["creek", "2024-05-01", 1, 10, 0, 1]]


def test_recordings_of_one_site_and_time_are_named(field):
    field.record(f"creek/{MAY_1}"), field.record("creek/20240501_053000 louder.wav"), field.scan()
    assert "cover a time that another of their site covers too" in field.summary().stderr


@pytest.mark.parametrize("words", [[], ["--cache", "kept"]])
def test_another_cards_file_of_the_same_name_size_and_time_is_another_recording(field, words):
    field.record(f"creek/{MAY_1}", CALL), field.scan(*words)
    field.judge(f"{CREEK},1,2,low,right")
    field.edit("files", lambda table: table.assign(notes="first card"))
    stat = CREEK.stat()
    field.record(f"creek/{MAY_1}", (1, 2, "low", 0.5), OTHER_CALL)
    os.utime(CREEK, ns=(stat.st_atime_ns, stat.st_mtime_ns))
    assert "no longer count" in field.scan(*words).stderr
    assert field.counts() == [["creek", "2024-05-01", 2, 10, 0, 2]]
    assert field.column("files", "status") == ["replaced", "ok"]
    field.edit("files", lambda t: t.assign(site=["ridge", "creek"]))  # so both were made
    assert field.counts()[1] == ["ridge", "2024-05-01", 1, 10, 1, 0]
    assert field.column("files", "notes") == ["first card", ""]


def test_two_files_that_swap_names_keep_their_verdicts(field):
    one, other = field.record("creek/a.wav", CALL), field.record("creek/b.wav", CALL)
    field.scan(), field.judge(f"{one},1,2,low,right")
    one.rename("x"), other.rename(one), Path("x").rename(other)
    field.scan()
    assert field.column("verdicts", "file") == [str(other)] and len(field.scanned) == 2
    assert field.counts() == [["creek", "unknown", 2, 20, 1, 1]]


def test_a_file_that_is_still_being_copied_gets_its_whole_length(quick_file, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(Path("in/a.wav"), recording(3, [(1, 440)]))
    whole = write(late := Path("in/b.wav"), recording(60, [(40, 440)])).read_bytes()
    late.write_bytes(whole[: len(whole) // 6])
    real = Workers.found

    def finish_copying_after_the_workers_have_read_it(workers, source, reading):
        found = real(workers, source, reading)
        for task in (task for tasks in workers._tasks.values() for task in tasks):
            workers._pool._tasks[task][1].result()
        if source.name.endswith("a.wav"):
            late.write_bytes(whole)
        return found

    monkeypatch.setattr(Workers, "found", finish_copying_after_the_workers_have_read_it)
    assert len(table_of(run("scan", quick_file, "in", "-o", "out", "--jobs", 2))) == 2
    assert Path("out/files.csv").read_text().splitlines()[2:] == ["in/b.wav,in,,60.0,ok,1"]


def test_a_file_that_was_scanned_half_copied_counts_once(field):
    samples = field.samples(CALL, seconds=60)
    write(CREEK, samples[:160_000]), field.scan()
    write(CREEK, samples), field.scan()
    assert field.counts() == [["creek", "2024-05-01", 1, 60, 0, 1]]


def test_a_failed_file_is_listed_once_from_any_folder_and_after_a_move(
    field, monkeypatch, tmp_path_factory
):
    field.record(f"creek/{MAY_1}"), field.record(f"ridge/{MAY_1}")
    Path("in/creek", MAY_2).touch(), field.scan(status=1)
    with monkeypatch.context() as patch:
        patch.chdir("in")
        run("scan", "../c.foac", ".", "-o", "../out", status=1)
    assert sorted(field.column("files", "site")) == ["creek", "creek", "ridge"]
    field.scan(status=1)
    monkeypatch.chdir(shutil.copytree(".", tmp_path_factory.mktemp("copy") / "project"))
    field.scan(status=1)
    assert sorted(field.column("files", "site")) == ["creek", "creek", "ridge"]
    Path("in").rename("moved"), field.scan(audio="moved", status=1)
    assert sorted(field.column("files", "site")) == ["creek", "creek", "ridge"]
    write(Path("moved/creek", MAY_2), field.samples()), field.scan(audio="moved")
    assert field.column("files", "status") == ["ok"] * 3


def test_recordings_whose_audio_was_deleted_move_with_their_site(field):
    for name in ("a", "b", "c"):
        field.record(f"creek/{name}.wav")
    field.scan(), Path("in/creek/c.wav").unlink(), Path("in").rename("moved")
    field.scan(audio="moved")
    assert field.counts() == [["creek", "unknown", 0, 30, 0, 0]]


def test_a_recorders_time_stays_when_a_conversion_loses_it(field):
    samples = field.samples()
    write_wav(
        Path("in/creek/a.wav"), samples / 32_768, after=guano(Timestamp="2024-05-01T22:00:00")
    )
    samples = soundfile.read("in/creek/a.wav", dtype="int16")[0]
    field.scan(), Path("in/creek/a.wav").unlink(), write(Path("in/creek/a.flac"), samples)
    field.scan()
    assert field.column("files", "clock_time") == ["2024-05-01T22:00:00.000"]
