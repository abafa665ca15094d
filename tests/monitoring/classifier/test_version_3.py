"""What a classifier's file holds, and what lies beside it. The fixture is never remade."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest

import foac
from common import ROOT, tone, write
from enrolling import chirps, labelled_chirps, noise, recording, run
from foac.monitoring.classifier.fitting.weights import SHIPPED
from foac.monitoring.classifier.storage import file as storage
from pinned import CLIPS, NIGHT, results_of

VERSION_3 = ROOT / "tests/fixtures/version_3_own_encoder.foac"


@pytest.fixture
def file(small_encoder, tmp_path):
    """With a secret tone of 6 kHz between the labels, in the background and in a wrong verdict."""
    table, secret = labelled_chirps(tmp_path), np.pad(tone(6_000, 0.3), (48_000, 43_200))
    write(table.with_suffix(".wav"), chirps(6, [0.5, 1.6, 2.5, 3.8, 5.0]) + secret / 4)
    judged = write(tmp_path / "judged.wav", chirps(6, [1], 5) + secret / 4)
    classifier = foac.enroll(table, background=(noise(6) + secret, 16_000), encoder=small_encoder)
    rows = {"file": str(judged), "start_s": [1, 3], "end_s": [1.2, 3.3], "label": "chirp"}
    classifier.learn(pd.DataFrame(rows | {"verdict": ["right", "wrong"]})).save(tmp_path / "c.foac")
    return tmp_path / "c.foac"


def secrets_in(file):
    support = foac.load(file)._model.support
    spectra = [
        np.abs(np.fft.rfft(excerpt.samples(), 160_000))
        for excerpt in (*support.excerpts, *support.verdicts)
        if excerpt.flac
    ]
    return sum(spectrum.argmax() == 60_000 for spectrum in spectra)


def test_the_file_alone_has_only_the_calls_and_gives_the_same_results(file, tmp_path):
    sent = shutil.copy(file, tmp_path / "sent.foac")
    assert (secrets_in(file), secrets_in(sent)) == (3, 0)
    assert results_of(foac.load(sent)) == results_of(foac.load(file))
    assert run("info", sent).output == run("info", file).output


def test_a_refit_without_the_audio_says_so_and_is_made_again_once_that_is_back(file, tmp_path):
    more = write(tmp_path / "more/low/a.wav", recording(2, [(0.5, 440)])).parents[1]
    sent = shutil.copy(file, tmp_path / "sent.foac")
    assert ".audio file is not beside it" in run("update", sent, "--add", more).stderr
    assert "chirp" in set(foac.load(sent).scan(NIGHT, 16_000).label)
    shutil.copy(f"{file}.audio", f"{sent}.audio")
    assert "not beside" not in run("update", file, "--add", more).stderr
    assert results_of(foac.load(sent)) == results_of(foac.load(file))


def test_a_file_that_is_replaced_keeps_its_audio(file, small_encoder, tmp_path):
    old = foac.load(file)._model.support
    foac.enroll({"low": (tone(), 16_000)}, encoder=small_encoder).save(file)
    kept = foac.load(tmp_path / "c.old1.foac")._model.support
    assert (kept.excerpts, kept.verdicts) == (old.excerpts, old.verdicts)
    assert not (tmp_path / "c.foac.audio").exists()


def test_damaged_audio_is_named(file):
    (beside := file.with_name("c.foac.audio")).write_bytes(beside.read_bytes()[:-9])
    assert (
        "c.foac.audio: is not a foac audio file, or is damaged"
        in run("info", file, status=1).stderr
    )


def test_a_file_scans_with_the_weights_that_it_holds(file, tmp_path, monkeypatch):
    expected = results_of(foac.load(file))
    monkeypatch.setenv("FOAC_DETECTOR", str(tmp_path / "gone"))
    assert results_of(foac.load(file)) == expected and SHIPPED.exists()


def test_other_code_for_scans_fits_again_and_ends_stored_thresholds(file, monkeypatch, capsys):
    foac.Classifier(foac.load(file)._model.storing("scan", {"chirp": 0.99})).save(file)
    assert foac.load(file).scan(NIGHT, 16_000).empty
    monkeypatch.setattr(storage, "VERSION", storage.VERSION + 1)
    assert len(foac.load(file).scan(NIGHT, 16_000)) == 2
    assert "stored for chirp" in capsys.readouterr().err


def test_each_command_can_have_its_own_threshold(file):
    run("update", file, "--threshold", 0.99, "--only", "scan")
    classifier = foac.load(file)
    assert classifier.scan(NIGHT, 16_000).empty
    assert classifier.classify(CLIPS[1], 16_000).label[0] == "chirp"
    run("update", file, "--threshold", "chirp=0.99", "--only", "classify")
    run("update", file, "--threshold", "auto", "--only", "scan")
    classifier = foac.load(file)
    assert len(classifier.scan(NIGHT, 16_000)) == 2
    assert classifier.classify(CLIPS[1], 16_000).label[0] == "unknown"
    assert "not for 'listen'" in run("update", file, "--only", "listen", status=1).stderr


def test_the_stored_file_gives_what_it_did_with_no_new_fit(monkeypatch, tmp_path):
    """If a change to the detector's code fails this, raise `VERSION` in storage/scanner.py."""
    monkeypatch.delattr("foac.monitoring.classifier.fitting.scanner.fit_scanner")
    expected = json.loads(VERSION_3.with_suffix(".json").read_text())
    for name, values in results_of(classifier := foac.load(VERSION_3)).items():
        assert values == pytest.approx(expected[name], abs=2e-3), name
    assert classifier._model.support.features.extractor.encoders.parts  # as with an empty cache
    classifier.save(tmp_path / "c")
    for ending in ("", ".audio"):
        assert (tmp_path / f"c{ending}").read_bytes() == VERSION_3.with_name(
            VERSION_3.name + ending
        ).read_bytes()
