"""Stored files of format version 1. They are never remade: they stand for what users have."""

import shutil

import numpy as np
import pytest

import foac
from common import tone, write
from enrolling import chirps, labelled_chirps, noise, recording, run, table_of, take
from foac.core.storage.tensor_files import read_tensors, write_tensors
from pinned import version_1
from streams import assert_same_events, pcm, rows_of
from surveying import answered, kind_at, write_survey

CLIPS = [tone(), tone(1_500), noise(1), np.zeros(16_000)]
TONES = [(3.3, 440), (9, 1_500), (20.6, 440)]
SCORES = {
    "own_encoder": [0.9199, 0.974, 0.065, -1.0],
    "trained_head": [7.4334, 7.4592, 7.5089, -1000],
    "hub_encoders": [0.7555, 0.9348, -0.0436, -1.0],
}


@pytest.fixture(params=[*list(SCORES)[:2], pytest.param("hub_encoders", marks=pytest.mark.slow)])
def name(request):
    if request.param == "hub_encoders":
        request.getfixturevalue("hub")
    return request.param


def changed(tmp_path, change):
    """The file with its own encoder, as if its owner had made other choices."""
    about, tensors = read_tensors(version_1("own_encoder"), "classifier", 1)
    about["scan_threshold"]["value"], about["wishes"]["thresholds"] = 0.6, {}
    change(about, tensors)
    write_tensors(tmp_path / "changed.foac", "classifier", 1, about, tensors)
    return foac.load(tmp_path / "changed.foac")


def test_it_classifies_as_it_did_and_again_once_it_is_saved(name, tmp_path):
    before = version_1(name).read_bytes()
    foac.load(version_1(name)).save(tmp_path / "c")
    for file in (version_1(name), tmp_path / "c"):
        table = foac.load(file).classify(CLIPS, 16_000)
        noises = "high" if name == "trained_head" else "unknown"
        assert list(table.label) == ["low", "high", noises, "unknown"]
        assert list(table.score) == pytest.approx(SCORES[name], abs=5e-3)
    assert version_1(name).read_bytes() == before
    first, second = (run("info", file).stdout for file in (version_1(name), tmp_path / "c"))
    assert first.replace("Format version: 1", "Format version: 3") == second != first
    assert "lacks the audio of high, low" in first


def test_the_original_is_kept_when_it_is_first_replaced(tmp_path):
    file = shutil.copy(version_1("own_encoder"), tmp_path / "c.foac")
    for threshold in (0.1, 0.2):
        run("update", file, "--threshold", threshold)
    (kept,) = tmp_path.glob("c.old*.foac")
    assert kept.read_bytes() == version_1("own_encoder").read_bytes()


def test_it_scans_and_listens_alike(name, tmp_path):
    samples, words = recording(25, TONES, level=0), ["--threshold", "low=0.2"]
    audio = write(tmp_path / "a.wav", pcm(samples))
    table = table_of(run("scan", version_1(name), audio, *words))
    assert list(table.label) == ["low", "high", "low"]
    assert list(table.start_s) == pytest.approx([s for s, _ in TONES], abs=0.04)
    assert list(table.end_s) == pytest.approx([s + 1 for s, _ in TONES], abs=0.04)
    heard = run("listen", version_1(name), "-", *words, data=audio.read_bytes())
    assert_same_events(rows_of(heard.stdout_bytes), table)


@pytest.mark.parametrize("size", [801, 16_000])
def test_its_candidates_do_not_depend_on_the_blocks(size):
    scanner = foac.load(version_1("own_encoder"))._model.scanner
    samples = (recording(25, TONES) + chirps(25, [6, 6.4, 14])).astype("f4")

    def rows(size):
        starts, found, horizon_s = range(0, len(samples), size), [], 0
        blocks = ((samples[start : start + size], start == starts[-1]) for start in starts)
        for some, next_s in scanner.rows(blocks):
            assert (some["start_s"] >= horizon_s - 1e-6).all()
            found += some[["start_s", "end_s", "number", "score"]].tolist()
            horizon_s = max(horizon_s, next_s)
        return np.array(found)

    assert rows(size) == pytest.approx(rows(len(samples)), abs=1e-3)


@pytest.mark.parametrize(
    ("common", "overrides", "labels"),
    [
        (0.85, {}, ["low", "high", "low"]),
        (0.95, {}, []),
        (0.95, {"high": 0.85}, ["high"]),
        (0.85, {"": 0.95, "low": 0.85}, ["low", "low"]),
    ],
)
def test_its_thresholds_accept_what_they_did(tmp_path, common, overrides, labels):
    """The first release gave these tones scores of 0.89 and 0.90."""

    def change(about, _):
        about["scan_threshold"]["value"], about["wishes"]["thresholds"] = common, overrides

    assert list(changed(tmp_path, change).scan(recording(25, TONES), 16_000).label) == labels


@pytest.mark.parametrize(("excess", "is_found"), [(0.0, True), (0.5, False)])
def test_a_class_that_the_background_resembled_must_still_stand_out(tmp_path, excess, is_found):
    def change(_, tensors):
        tensors["held/handicaps"] = np.full(2, excess, np.float32)

    classifier = changed(tmp_path, change)
    assert classifier.scan(tone(440, 9) + noise(9), 16_000).empty != is_found
    assert len(classifier.scan(recording(25, TONES), 16_000)) == 3


def test_a_banded_file_hears_only_its_band(tmp_path):
    classifier = changed(tmp_path, lambda about, _: about["hearing"].update(band_hz=[200.0, 900.0]))
    assert classifier.scan(recording(25, TONES), 16_000, top=1).label[0] == "low"
    assert classifier._model.scanner.detectors["low"].band_hz == (200, 900)


def test_classes_are_added_and_removed_and_a_background_is_taken(tmp_path):
    classifier = changed(tmp_path, lambda *_: None).remove("high").add(labelled_chirps(tmp_path))
    audio = recording(25, TONES[::2]) + chirps(25, [14], seed=1)
    for _ in range(2):
        classifier.save(tmp_path / "c")
        table = foac.load(tmp_path / "c").scan(audio, 16_000)
        assert list(zip(table.label, table.start_s.round(), strict=True)) == [
            ("low", 3),
            ("chirp", 14),
            ("low", 21),
        ]
        classifier.add_background(recording(9, [(2, 3_000)]), 16_000)
    assert "lacks the audio of low," in classifier.info()
    assert list(classifier.classify([take(440, 1)], 16_000).label) == ["low"]


def test_verdicts_part_a_class_from_the_sound_that_it_was_confused_with(tmp_path):
    def lead(table):
        kinds = table.start_s.map(kind_at)
        return table.score[kinds == "low"].mean() - table.score[kinds == "rattle"].mean()

    table = changed(tmp_path, lambda *_: None).scan(audio := write_survey(tmp_path))
    answered(table).to_csv(tmp_path / "verdicts.csv", index=False)
    run("update", file := tmp_path / "changed.foac", "--verdicts", tmp_path / "verdicts.csv")
    assert lead(table) < 0.05 and lead(foac.load(file).scan(audio, top=14)) > 0.2
