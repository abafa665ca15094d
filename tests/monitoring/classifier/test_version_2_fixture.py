"""A stored file of format version 2. It is never remade: it stands for what users have stored."""

import json

import numpy as np
import pytest

import foac
from common import tone
from enrolling import take
from foac.core.storage.tensor_files import read_tensors
from foac.monitoring.classifier.storage.header import ClassifierHeader
from pinned import NIGHT, VERSION_2, results_of


def test_it_classifies_and_scans_as_it_did_with_no_new_fit(monkeypatch):
    monkeypatch.delattr("foac.monitoring.classifier.fitting.scanner.fit_scanner")
    expected = json.loads(VERSION_2.with_suffix(".json").read_text())
    for name, values in results_of(foac.load(VERSION_2)).items():
        # A scan's encoders use bf16 on some processors.
        tolerance = 0.05 if name == "event_scores" else 1e-3
        assert values == pytest.approx(expected[name], abs=tolerance), name


def test_it_opens_whole(tmp_path):
    (classifier := foac.load(VERSION_2)).save(tmp_path / "c")
    (about, tensors), (ours, written) = (
        read_tensors(path, "classifier", 2) for path in (VERSION_2, tmp_path / "c")
    )
    assert ClassifierHeader(**ours) == ClassifierHeader(**about)
    np.testing.assert_equal(written, tensors)
    for words in [
        "Classes: chirp (5), low (3)",
        "2000 to 4000 Hz, calls of 0.2 s, a network",
        "for 10 false alarms an hour",
        "Overridden for chirp: 0.1",
        "classify that `evaluate` stored: low 0.400",
        "scan that `evaluate` or `review` stored: low 0.050",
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
