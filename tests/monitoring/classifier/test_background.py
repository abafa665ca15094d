"""`foac update --background`."""

import pandas as pd

import foac
from common import write
from enrolling import beep_examples, recording, run
from foac.monitoring.classifier.background import joined


def hum(folder, hz):
    return write(folder / f"{hz}.wav", recording(20, [(t, hz) for t in range(1, 19, 3)]))


def test_it_gives_what_enrolling_with_it_gives(quick_file, small_encoder, tmp_path):
    first, second, file = hum(tmp_path, 470), hum(tmp_path, 1_400), tmp_path / "c"
    run("update", quick_file, "--background", first, "-o", file)
    done = run("update", file, "--background", first, "--background", second)
    assert "470.wav: is in the background already" in done.stderr
    options = {"sample_rate": 16_000, "encoder": small_encoder, "seconds": 1}
    expected = foac.enroll(beep_examples(), background=[first, second], **options)
    updated = foac.load(file)
    assert updated.info() == expected.info() != foac.load(quick_file).info()
    night = recording(6, [(1, 440), (4, 470)]), 16_000
    pd.testing.assert_frame_equal(updated.scan(night, top=2), expected.scan(night, top=2))


def test_too_much_is_thinned_evenly(quick_file, tmp_path, monkeypatch):
    background = (
        foac.load(quick_file).add_background(hum(tmp_path, 470))._model.support.features.background
    )
    monkeypatch.setattr("foac.monitoring.classifier.background.MAX_WINDOWS", len(background))
    both = joined(background, background)
    assert len(both) == len(background) and both.hours == background.hours
    assert len(set(both.stretch)) == 2


def test_a_background_that_is_missing_is_refused(quick_file, tmp_path):
    words = ["--background", tmp_path / "gone.wav", "-o", tmp_path / "new"]
    assert "gone.wav: can't be opened" in run("update", quick_file, *words, status=1).stderr
    assert not (tmp_path / "new").exists()
