"""A scan replaces only what it wrote itself, and only if nobody has changed it."""

import re
import shutil

import numpy as np
import pandas as pd
import pytest
import soundfile

import foac
from common import ROOT, write
from enrolling import beep_examples, recording, run, table_of
from foac.core.storage.files import fingerprint
from foac.monitoring.survey import intake
from recorders import contents, patch

NAME = "20240501_053000"
A, B = f"siteA/{NAME}.wav", f"siteB/{NAME}.wav"
RAVEN = f"{NAME}.foac.selections.txt"


@pytest.fixture
def scan(quick_file, tmp_path, monkeypatch):
    """Scans into `out`, in a folder with two sites."""
    monkeypatch.chdir(tmp_path)
    write(tmp_path / A, recording(5, [(1, 440)], level=0))
    write(tmp_path / B, recording(5, [(3, 1_500)], level=0))
    out = tmp_path / "out"
    return lambda *words, status=0: run("scan", quick_file, "-o", out, *words, status=status)


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


def rows(out):
    return list(pd.read_csv(out / "events.csv")[["file", "label"]].itertuples(index=False))


def append(path, text="2\tSpectrogram 1\t1\t3\t4\t0\t8000\tmine\t\t\t3\n"):
    path.write_text(path.read_text() + text)
    return path.read_bytes()


def forbid_scanning(monkeypatch):
    monkeypatch.delattr(intake, "frame_candidates")


def test_a_second_site_is_added_under_the_hash(scan, out):
    scan("siteA", "--raven", "--clips")
    append(out / RAVEN)
    before = contents(out)
    assert list(table_of(scan("siteB", "--raven", "--clips")).file) == [B]
    assert rows(out) == [(A, "low"), (B, "high")]
    del before["events.csv"], before["files.csv"]
    assert before.items() <= (after := contents(out)).items()
    assert b"high" in after[f"{NAME}_{fingerprint(B)[:6]}.foac.selections.txt"]
    scan("siteA", "siteB", "--raven", "--clips")
    assert contents(out) == after


def test_a_renamed_folder_is_neither_scanned_nor_counted_again(scan, out, tmp_path, monkeypatch):
    scan("siteA", "--raven", "--clips")
    corrected = append(out / RAVEN)
    (tmp_path / "siteA").rename("north")
    forbid_scanning(monkeypatch)
    scan("north", "--raven", "--clips")
    assert (out / RAVEN).read_bytes() == corrected
    assert rows(out) == [(f"north/{NAME}.wav", "low")]
    scan(tmp_path / "north")
    assert rows(out) == [(str(tmp_path / f"north/{NAME}.wav"), "low")]


def test_two_recordings_that_were_both_named_alone(scan, out, tmp_path, monkeypatch):
    for site in ("siteA", "siteB", "siteA", "siteB"):
        monkeypatch.chdir(tmp_path / site)
        scan(".", "--audacity")
    assert rows(out) == [(f"{NAME}.wav", "low"), (str(tmp_path / B), "high")]
    assert len(list(out.glob("*.labels.txt"))) == 2


def test_the_next_card_at_the_same_path_loses_nothing(scan, out):
    scan("siteA", "--raven", "--clips")
    before = contents(out)
    shutil.copy(B, A)
    assert "is kept as" in scan("siteA", "--raven", "--clips").stderr
    assert rows(out) == [(A, "high")]
    del before["events.csv"], before["files.csv"]
    assert set(before.values()) < set(contents(out).values())


def test_changed_outputs_stay_and_unchanged_ones_are_replaced(scan, out):
    words = ["siteA", "--raven", "--audacity", "--clips"]
    scan(*words)
    append(out / RAVEN)
    (out / f"{NAME}.foac.clips/notes.txt").write_text("mine")
    before = contents(out)
    assert "has been changed, so it is left alone" in scan(*words, "--threshold", 2).stderr
    scan(*words, "--threshold", 3)
    after = contents(out)
    assert {name for name in after if after[name] != before.get(name)} == {
        "events.csv",
        "files.csv",
        f"{NAME}.foac.labels.txt",
        f"{NAME}.new1.foac.selections.txt",
    }
    assert set(before) <= set(after) and rows(out) == []


def test_the_users_table_is_refused_before_any_work(scan, out, tmp_path, monkeypatch):
    scan("siteA")
    forbid_scanning(monkeypatch)
    (truth := tmp_path / "truth.csv").write_text(text := "file,start,end,species\na.wav,1,2,wren\n")
    assert "truth.csv: has no column" in scan("siteB", "-o", truth, status=1).stderr
    append(out / "events.csv", f"{A},one,2,low,,\n")
    before = contents(out)
    assert "events.csv, line 3: `start_s`" in scan("siteB", status=1).stderr
    assert (truth.read_text(), contents(out)) == (text, before)


def test_a_table_that_is_changed_during_the_scan_is_taken_in(scan, out, monkeypatch):
    scan("siteA")
    real, changed = intake.frame_candidates, []

    def scan_while_the_user_edits(*arguments):
        changed.append(append(out / "events.csv", f"{A},3,4,wren,,\n"))
        return real(*arguments)

    monkeypatch.setattr(intake, "frame_candidates", scan_while_the_user_edits)
    scan("siteB")
    assert changed and rows(out) == [(A, "low"), (A, "wren"), (B, "high")]


def test_rows_stay_when_their_audio_is_gone(scan, out, tmp_path):
    scan("siteA", "siteB")
    shutil.rmtree(tmp_path / "siteA")
    scan("siteA", status=1)
    (tmp_path / B).write_text("damaged")
    scan("siteB", status=1)
    assert rows(out) == [(A, "low"), (B, "high")]


def test_outputs_can_mirror_the_folders(scan, out, tmp_path):
    (tmp_path / "siteB").rename("siteA/day 2")
    scan("siteA", "--raven", "--mirror")
    assert set(contents(out)) - {"files.csv"} == {
        "events.csv",
        f"siteA/{RAVEN}",
        f"siteA/day 2/{RAVEN}",
    }


def test_a_resumed_or_cached_scan_repeats_its_warnings(scan, quick_file, tmp_path):
    patch(tmp_path / A, 40, bytes(4))
    runs = [
        scan("siteA", "--cache", "kept"),
        scan("siteA"),
        run("scan", quick_file, A, "--cache", "kept"),
    ]
    assert all("its header was never finished" in done.stderr for done in runs)


def test_a_damaged_cache_is_made_again(scan, quick_file, out, tmp_path):
    words = ["scan", quick_file, "siteA", "--cache", "kept"]
    expected = run(*words).stdout
    for path in (kept := list(tmp_path.glob("kept/[!.]*"))):
        patch(path, path.stat().st_size // 2, bytes(path.stat().st_size // 2))
    assert len(kept) == 1 and run(*words).stdout == expected and ",low," in expected


@pytest.mark.parametrize("gain", [6, 1e-7])
def test_a_clip_keeps_its_waveform(scan, out, tmp_path, gain):
    write(tmp_path / "loud.wav", audio := gain * recording(3, [(1, 440)]), subtype="FLOAT")
    (event,) = table_of(scan("loud.wav", "--clips")).itertuples()
    (clip,) = out.glob("loud.foac.clips/low/*.wav")
    expected = audio[round(16_000 * event.start_s) : round(16_000 * event.end_s)]
    assert np.array_equal(soundfile.read(clip, dtype="float32")[0], expected.astype("f4"))


@pytest.mark.slow
def test_all_that_a_scan_writes_reads_back(small_encoder, tmp_path, monkeypatch):
    names = {"-3dB": 440, '"a/b"': 1_500, "CON": 4_000}
    examples = beep_examples(names, takes=3)
    foac.enroll(examples, sample_rate=16_000, encoder=small_encoder).save(tmp_path / "c")
    monkeypatch.chdir(tmp_path)
    write(tmp_path / "in/=r.wav", recording(9, zip([1, 4, 7], names.values(), strict=True)))
    run("scan", "c", "in", "-o", "out", "--raven", "--audacity", "--clips")
    outputs = [tmp_path / "out", *(tmp_path / "out").glob("[!.fs]*")]  # not files.csv or the store
    assert len(outputs) == 5
    for output in outputs:
        text = foac.load("c").add(output).info()
        assert 'Classes: "a/b" (4), -3dB (4), CON (4)\n' in text


@pytest.mark.parametrize("name", [RAVEN, f"{NAME}.foac.labels.txt", "events.csv"])
def test_a_scans_other_tables_do_not_undo_a_correction(scan, out, small_encoder, name):
    scan("siteA", "--raven", "--audacity")
    (out / name).write_text(re.sub(r"\blow\b", "hum", (out / name).read_text()))
    assert foac.enroll(out, encoder=small_encoder).classes == ["hum"]


@pytest.fixture
def released(scan, out, tmp_path):
    """The first release's scan of siteA."""
    classifier = ROOT / "tests/fixtures/version_1_own_encoder.foac"
    shutil.copytree(ROOT / "tests/fixtures/version_1_scan", out)
    return lambda *words: run(
        "scan", classifier, "-o", out, "--audacity", "--threshold", 0.2, *words
    )


def test_the_releases_folder_is_scanned_again_and_its_labels_are_kept(released, out):
    before = contents(out)
    released("siteA")
    assert rows(out) == [(A, "low")]
    assert (out / f"{NAME}.old1.foac.labels.txt").read_bytes() == before[f"{NAME}.foac.labels.txt"]


def test_the_releases_files_are_kept_beside_new_ones(released, out):
    labels = append(out / f"{NAME}.foac.labels.txt", "3\t4\tmine\n")
    released("siteB")
    assert rows(out) == [(A, "low"), (B, "high")]
    released("siteA", "--threshold", 2)
    assert (out / f"{NAME}.old1.foac.labels.txt").read_bytes() == labels
    assert (out / f"{NAME}.foac.labels.txt").read_bytes() == b""


def test_a_copy_of_the_whole_project_resumes(scan, quick_file, tmp_path_factory, monkeypatch):
    scan("siteA")
    copy = shutil.copytree(".", tmp_path_factory.mktemp("copy"), dirs_exist_ok=True)
    monkeypatch.chdir(copy)
    forbid_scanning(monkeypatch)
    run("scan", quick_file, "siteA", "-o", "out")
    assert rows(copy / "out") == [(A, "low")]
