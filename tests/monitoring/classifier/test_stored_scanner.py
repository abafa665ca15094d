"""When a classifier's detectors are fitted, how they are stored, and the options they obey."""

import numpy as np
import pandas as pd
import pytest

import foac
from common import ROOT, sound, tone, write
from enrolling import chirps, labelled_chirps, noise, recording, run, tone_examples
from foac.audio.inputs import find_inputs
from foac.core.storage.tensor_files import read_tensors, write_tensors
from foac.monitoring.classifier.fitting import scanner as fitting
from foac.monitoring.survey.store.searches import scanner_key
from pinned import events_of as events_in_source

EXPORT = ROOT / "tests/fixtures/version_1_export.safetensors"
NIGHT = chirps(8, [1, 5], seed=1) + recording(8, [(2.5, 440)], level=0)


@pytest.fixture
def fits(monkeypatch):
    """The classes of each scanner that is fitted."""
    fitted, fit = [], fitting.fit_scanner

    def counted(support):
        fitted.append(support.classes)
        return fit(support)

    monkeypatch.setattr(fitting, "fit_scanner", counted)
    return fitted


def many_classes(folder, count):
    for kind in range(count):
        write(folder / f"kind{kind:02}/a.wav", sound(kind, 0))
    return folder


def all_events(classifier, audio):
    """With their bands, and whatever their scores."""
    model = classifier.calibrate(thresholds=-1)._model
    return events_in_source(model, find_inputs(audio, 16_000)[0])


@pytest.mark.parametrize("head", ["prototypes", "method"])
def test_a_stored_scanner_finds_the_same_events(small_encoder, tmp_path, fits, head):
    options = {"encoder": EXPORT if head == "method" else small_encoder, "sample_rate": 16_000}
    background = recording(9, [(2, 3_000), (6, 500)])
    fresh = foac.enroll(labelled_chirps(tmp_path), background=background, **options)
    fresh.add(tone_examples(takes=2), sample_rate=16_000).save(tmp_path / "c")
    (loaded := foac.load(tmp_path / "c")).save(tmp_path / "again")
    assert (tmp_path / "again").read_bytes() == (tmp_path / "c").read_bytes()
    assert (loaded.info(), scanner_key(loaded._model)) == (fresh.info(), scanner_key(fresh._model))
    for rate in (1, 1_000):
        ours, theirs = (c.calibrate(false_alarms=rate)._model for c in (loaded, fresh))
        assert ours.table("scan") == theirs.table("scan")
    assert (events := all_events(loaded, NIGHT)) == all_events(fresh, NIGHT)
    assert {"chirp", "low"} <= {event.label for event in events}
    assert all(-1 <= event.score <= 1 for event in events) and len(fits) == 1


def test_only_scans_and_saving_fit_detectors(small_encoder, tmp_path, fits):
    classifier = foac.enroll(tone_examples(takes=2), sample_rate=16_000, encoder=small_encoder)
    classifier.add({"top": tone(4_000)}, sample_rate=16_000).remove("high")
    classifier.calibrate(false_accept=0.1, false_alarms=1, thresholds={"low": 0.2})
    classifier.classify(tone(), 16_000)
    classifier.evaluate({"low": tone(441), "other": noise(1)}, sample_rate=16_000, store=True)
    classifier.export(tmp_path / "c.onnx")
    assert not fits
    classifier.scan(NIGHT, 16_000)
    classifier.calibrate(false_alarms=2).save(tmp_path / "c")
    assert fits == [["low", "top"]]


def test_many_classes_of_clips_get_their_detectors_on_request(small_encoder, tmp_path, fits):
    examples, file = many_classes(tmp_path / "examples", 11), tmp_path / "c"
    done = run("enroll", examples, "-o", file, "--encoder", small_encoder)
    assert "Detectors: not stored" in done.stderr and "Threshold to scan" not in done.stderr
    run("info", file), run("classify", file, examples), run("update", file, "--threshold", 0.1)
    assert not fits
    words = ["scan", file, write(tmp_path / "a.wav", np.r_[noise(2), sound(3, 1), noise(2)])]
    before, first = file.read_bytes(), run(*words, "--top", 1)
    assert "foac update FILE --detectors" in first.stderr and file.read_bytes() == before
    assert "Detectors: … and 1 more" in run("update", file, "--detectors").stderr
    run("update", file, "--threshold", "auto")
    second = run(*words, "--top", 1)
    assert second.stdout == first.stdout and "--detectors" not in second.stderr
    assert len(fits) == 2


def test_ten_classes_or_any_labelled_one_get_them_at_once(small_encoder, tmp_path, fits):
    examples, file = many_classes(tmp_path / "examples", 10), tmp_path / "c"
    run("enroll", examples, "-o", file, "--encoder", small_encoder)
    run("update", file, "--add", labelled_chirps(tmp_path))
    assert list(map(len, fits)) == [10, 11] and not foac.load(file)._model.fits.is_scan_put_off


def test_the_band_holds_for_the_scan_and_for_later_classes(small_encoder, tmp_path):
    band = ["--band", 2_400, 3_600]
    run(
        "enroll", labelled_chirps(tmp_path), "-o", tmp_path / "c", "--encoder", small_encoder, *band
    )
    wide = {"wide": np.r_[noise(1), noise(0.5, 1, 0.2), noise(1, 2)]}
    classifier = foac.load(tmp_path / "c").add(wide, sample_rate=16_000)
    audio = chirps(9, [1, 4, 7], seed=1)
    events = all_events(classifier, audio)
    assert all(2_400 <= e.band_hz[0] < e.band_hz[1] <= 3_600 for e in events)
    audio[56_000:80_000] += np.hanning(24_000) * (tone(500, 1.5) + tone(6_000, 1.5)) / 2
    plain, masked = (
        np.array([(e.start_s, e.end_s, e.score) for e in found if e.label == "chirp"])
        for found in (events, all_events(classifier, audio))
    )
    assert len(plain) >= 3 and masked == pytest.approx(plain, abs=0.03)


def test_sampled_reaches_the_file_and_keeps_unlabelled_calls_for_evaluate(small_encoder, tmp_path):
    def enrolled():
        excerpts = foac.load(file)._model.support.excerpts
        return [excerpt.is_complete for excerpt in excerpts]

    file, table = tmp_path / "c", labelled_chirps(tmp_path)
    full = pd.read_csv(table)
    full[::2].to_csv(table, index=False)
    run("enroll", table, "-o", file, "--encoder", small_encoder, "--sampled")
    assert enrolled() == [False]
    full.to_csv(table, index=False)
    (row,) = foac.load(file).evaluate(table).itertuples()
    assert row.hits + row.misses == 2
    run("update", file, "--add", table, "--sampled")
    assert enrolled() == [False]
    run("update", file, "--add", table)
    assert enrolled() == [True]


@pytest.mark.parametrize(
    "spoil",
    [
        lambda about, _: about["scanner"]["detectors"].pop(),
        lambda about, _: about["scanner"]["detectors"][0].pop("band_hz"),
        lambda _, tensors: tensors.pop("scanner/0/memory/right"),
        lambda _, tensors: tensors.pop("scanner/head/basis"),
    ],
)
def test_a_scanner_that_lacks_a_part_is_refused(quick_file, tmp_path, spoil):
    spoil(*(stored := read_tensors(quick_file, "classifier", 3)))
    write_tensors(tmp_path / "c", "classifier", 3, *stored)
    with pytest.raises(foac.FoacError, match="c: is damaged"):
        foac.load(tmp_path / "c")
