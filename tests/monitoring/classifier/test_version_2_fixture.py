"""A stored file of format version 2. It is never remade: it stands for what users have stored."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import foac
from common import tone, write
from enrolling import run, take
from foac.core.storage.tensor_files import read_tensors
from pinned import NIGHT, VERSION_2, results_of


def test_it_classifies_as_it_did_and_finds_the_same_events():
    expected = json.loads(VERSION_2.with_suffix(".json").read_text())
    found = results_of(foac.load(VERSION_2))
    for name, tolerance in {
        "clip_labels": 0,
        "clip_scores": 1e-3,
        "event_labels": 0,
        "event_times_s": 0.05,
    }.items():
        assert found[name] == pytest.approx(expected[name], abs=tolerance), name


def test_it_is_fitted_once_and_changes_only_with_update(tmp_path, monkeypatch):
    file = Path(shutil.copy(VERSION_2, tmp_path / "c.foac"))
    first = run("scan", file, audio := write(tmp_path / "a.wav", NIGHT))
    assert "ends the thresholds to scan that were stored for low" in first.stderr
    monkeypatch.delattr("foac.monitoring.classifier.fitting.scanner.fit_scanner")
    assert run("scan", file, audio).stdout == first.stdout
    assert file.read_bytes() == VERSION_2.read_bytes()
    run("update", file)
    assert (tmp_path / "c.old1.foac").read_bytes() == VERSION_2.read_bytes()
    assert (last := run("scan", file, audio)).stdout == first.stdout and "stored" not in last.stderr


def test_it_opens_whole(tmp_path):
    (classifier := foac.load(VERSION_2)).save(tmp_path / "c")
    (about, tensors), (_, written) = (
        read_tensors(path, "classifier", 3) for path in (VERSION_2, tmp_path / "c")
    )
    for name in (
        name for name in tensors if not name.startswith(("scanner", "sketches", "excerpts"))
    ):
        np.testing.assert_equal(written[name], tensors[name])
    excerpts = foac.load(tmp_path / "c")._model.support.excerpts
    assert b"".join(excerpt.flac for excerpt in excerpts) == tensors["excerpts/flac"].tobytes()
    assert len(excerpts) == len(about["excerpts"])
    for words in [
        "Classes: chirp (5), low (3)",
        "2000 to 4000 Hz, calls of 0.2 s, by the network",
        "for 10 false alarms an hour",
        "to scan: chirp 0.100, as you gave it",
        "to classify: chirp 0.100, as you gave it",
        "to classify: low 0.400, as `evaluate` or `review` stored it",
    ]:
        assert words in classifier.info()


def test_it_is_fitted_again_from_its_own_audio(tmp_path):
    more = {"middle": [take(1_000, n) for n in range(3)]}
    foac.load(VERSION_2).add(more, sample_rate=16_000).save(tmp_path / "c")
    classifier = foac.load(tmp_path / "c")
    assert list(classifier.classify([tone(), tone(1_000)], 16_000).nearest) == ["low", "middle"]
    table = classifier.scan(NIGHT, 16_000, top=2)
    for label, starts_s in {"chirp": [1, 6], "low": [3], "middle": [9]}.items():
        highest = table[table.label == label].start_s[: len(starts_s)]
        assert sorted(highest) == pytest.approx(starts_s, abs=0.15)
