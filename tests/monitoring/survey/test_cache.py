"""`--cache`."""

import os

import numpy as np
import pandas as pd
import pytest

import foac
from common import write
from enrolling import recording
from foac.monitoring.detector.verifying.cutting import Cutter
from foac.monitoring.survey.scanning import recording as frames
from recorders import patch


@pytest.fixture
def encoded(monkeypatch):
    """Every window that the encoders get."""
    windows, encode = [], Cutter.encode
    monkeypatch.setattr(
        Cutter, "encode", lambda self, new: windows.extend(new) or encode(self, new)
    )
    return windows


@pytest.fixture
def night(tmp_path):
    return write(tmp_path / "a.wav", recording(20, [(3, 440), (9.5, 4_000), (15.9, 1_500)]))


@pytest.fixture
def cache(tmp_path):
    return tmp_path / "cache"


def test_kept_candidates_serve_any_threshold_with_no_audio_read(
    quick_file, night, cache, monkeypatch
):
    def scans(**options):
        classifier = foac.load(quick_file)
        tables = [classifier.scan(night, top=top, **options) for top in (None, 3)]
        return pd.concat([*tables, classifier.calibrate(thresholds=-1).scan(night, **options)])

    expected = scans()
    pd.testing.assert_frame_equal(scans(cache=cache), expected)
    monkeypatch.delattr(frames, "recording_rows")
    pd.testing.assert_frame_equal(scans(cache=cache), expected)


@pytest.mark.parametrize(
    "spoil",
    [
        lambda path: patch(path, 20, b"7777"),
        lambda path: os.truncate(path, path.stat().st_size // 2),
        lambda path: os.truncate(path, 0),
    ],
    ids=["changed", "cut", "empty"],
)
def test_a_damaged_file_is_made_again(quick, night, cache, encoded, spoil):
    expected = quick.scan(night, cache=cache, top=5)
    whole = {path: path.read_bytes() for path in cache.glob("[!.]*")}
    for path in cache.glob("*.candidates"):
        spoil(path)
    encoded.clear()
    pd.testing.assert_frame_equal(quick.scan(night, cache=cache, top=5), expected)
    assert encoded
    assert {path: path.read_bytes() for path in cache.glob("[!.]*")} == whole


def test_a_changed_recording_is_scanned_again(quick, night, cache):
    assert not quick.scan(night, cache=cache, top=1).empty
    write(night, np.zeros(99_000))
    assert quick.scan(night, cache=cache, top=1).empty


def test_a_recording_that_is_refused_leaves_nothing(quick, night, cache):
    write(night, np.r_[recording(40, [(3, 440)]), np.nan], subtype="FLOAT")
    with pytest.raises(foac.FoacError, match="holds NaN"):
        quick.scan(night, cache=cache)
    assert not [path for path in cache.iterdir() if path.suffix != ".lock"]
