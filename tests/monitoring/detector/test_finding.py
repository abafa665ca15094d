"""Whole scans of made-up animals, with the defaults."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import soundfile

import foac
from calling import FIVE, RATE_HZ, band_of, labelled, scene, spans
from foac.monitoring.classifier import support
from foac.monitoring.classifier.thresholds import scan_threshold
from foac.monitoring.detector.events.finding import Finder
from foac.monitoring.detector.events.suppression import Suppressor
from foac.monitoring.detector.recordings import even_blocks
from foac.monitoring.labels.events import Event

LATER = {"up": [1, 3, 3.25, 3.5, 7, 9], "down": [2, 5, 8], "high": [1.05, 4, 7.05]}
BETWEEN = [1.7, 3.0, 4.3, 5.8]


def assert_finds(classifier, *names):
    table = classifier.scan((scene(10, LATER, seed=1), RATE_HZ))
    assert table.score.between(-1, 1).all()
    for name in names:
        found = table.loc[table.label == name, ["start_s", "end_s"]]
        np.testing.assert_allclose(found, spans(name, LATER[name]), atol=0.04)


@pytest.fixture(scope="module")
def two(tmp_path_factory):
    """`down` sounds between the labels, and has none of its own."""
    marked = {"up": FIVE, "high": np.add(FIVE, 0.3)}
    samples = scene(8, marked | {"down": BETWEEN})
    return foac.enroll(labelled(tmp_path_factory.mktemp("two"), samples, marked))


def test_each_call_is_an_event_and_classes_may_overlap(two):
    assert_finds(two, "up", "high")


def distinct(events, detectors):
    return Suppressor(detectors).push(events, math.inf)


def candidates_of(scanner, blocks):
    batches = scanner.rows(even_blocks(blocks))
    return list(Finder(scanner, {}).candidates(rows for rows, _ in batches))


def test_a_box_has_the_calls_own_band(two):
    scanner = two._model.scanner
    found = candidates_of(scanner, [scene(10, LATER, seed=1)])
    events = distinct([candidate for candidate in found if candidate.score > 0], scanner.detectors)
    assert {event.label for event in events} == {"up", "high"}
    for event in events:
        assert event.band_hz == pytest.approx(band_of(event.label), rel=0.1)


def test_not_even_a_score_depends_on_the_blocks(two):
    scanner, samples = two._model.scanner, scene(20, LATER, seed=1)
    whole, cut = (candidates_of(scanner, np.array_split(samples, count)) for count in (1, 37))
    assert whole and cut == whole


def test_calls_are_found_in_digital_silence(two):
    starts_s = {"up": np.arange(8, 20, 1.43)}
    gated = scene(21, starts_s) - scene(21, {})
    found = two.scan((gated, RATE_HZ))[["start_s", "end_s"]]
    np.testing.assert_allclose(found, spans("up", starts_s["up"]), atol=0.04)


def test_one_example_is_enough(tmp_path):
    marked = {"up": [1]}
    assert_finds(foac.enroll(labelled(tmp_path, scene(3, marked), marked)), "up")


def test_calls_that_the_user_missed_are_not_learnt_as_other_sounds(tmp_path):
    samples = scene(8, {"up": [*FIVE, *BETWEEN]})
    assert_finds(foac.enroll(labelled(tmp_path, samples, {"up": FIVE})), "up")


def test_clips_give_events_of_the_calls_length(hub):
    clips = {name: [scene(1, {name: [0.4]}, n) for n in range(5)] for name in ("up", "down")}
    assert_finds(foac.enroll(clips, sample_rate=RATE_HZ), "up", "down")


def test_a_steady_sound_is_one_event_even_after_it_becomes_the_floor(hub):
    def hum(seconds, seed):
        time = np.arange(seconds * RATE_HZ) / RATE_HZ
        return scene(seconds, {}, seed) + 0.1 * np.sign(np.sin(2 * np.pi * (120 + seed) * time))

    classifier = foac.enroll({"hum": [hum(2, n) for n in range(5)]}, sample_rate=RATE_HZ)
    table = classifier.scan((np.r_[scene(8, {}), hum(30, 2), scene(6, {})], RATE_HZ))
    np.testing.assert_allclose(table[["start_s", "end_s"]], [[8, 38]], atol=1.5)


def test_two_classes_keep_one_sound_only_if_both_score_well_and_their_bands_differ(two):
    detectors = two._model.scanner.detectors
    best, weak = Event(1, 2, "up", 0.5, (2e3, 3e3)), Event(1.1, 2, "high", 0.2, (2e3, 3e3))
    above, after = Event(1, 2, "high", 0.1, (9e3, 1e4)), Event(1.9, 3, "up", 0.1, (2e3, 3e3))
    assert distinct([weak, after, best, above], detectors) == [above, best, after]
    good = replace(weak, score=0.4)
    assert distinct([good, best], detectors) == [best, good]
    assert distinct([good, best], dict.fromkeys(detectors, detectors["up"])) == [best]


def test_a_class_that_the_background_resembles_raises_only_its_own_threshold(two):
    peaks = {"up": np.array([0.3, 0.4, 0.5, 0.6]), "high": np.array([-0.7])}
    fit = replace(two._model.fits.scan, hours=1.0, peaks=peaks)
    usual, lax, strict = ([scan_threshold(fit, k, rate) for k in peaks] for rate in (2, 6, 0.5))
    assert [(row.value, row.source) for row in usual] == [(0.6, "measured"), (0, "measured")]
    assert [row.value for row in lax] == [0.4, 0]
    assert strict[0].source == "extrapolated" and strict[0].value > 0.6


def test_labelled_calls_need_no_encoder_until_a_clip_is_classified(
    small_encoder, tmp_path, monkeypatch
):
    asked, find = [], support.find_encoders
    monkeypatch.setattr(
        support, "find_encoders", lambda name: asked.append(name) or find(small_encoder)
    )
    monkeypatch.delattr("foac.monitoring.classifier.features.encoders._fetch")
    marked = {"up": FIVE, "down": BETWEEN}
    foac.enroll(labelled(tmp_path / "a", scene(8, marked), marked)).save(tmp_path / "c")
    assert_finds(classifier := foac.load(tmp_path / "c"), "up", "down")
    classifier.export_bundle(tmp_path / "bundle")
    assert "none is needed to scan" in classifier.info() and not asked
    clips = [scene(0.5, {name: [0.18]}, 3) for name in marked]
    assert list(classifier.classify(clips, RATE_HZ).nearest) == list(marked) and asked == [None]


def test_verdicts_teach_a_call_that_one_example_did_not_show(tmp_path):
    """As if they had been enrolled."""
    marked, both = {"up": [1]}, {"up": [1, 5], "down": [3, 7, 9]}
    classifier = foac.enroll(labelled(tmp_path, scene(3, marked), marked))
    soundfile.write(path := tmp_path / "later.wav", scene(11, both, seed=2), RATE_HZ)
    rows = [(str(path), *span, "up", "right") for k in both for span in spans(k, both[k])]
    before = classifier.scan((audio := scene(10, LATER | {"high": []}, seed=1), RATE_HZ))
    classifier.learn(pd.DataFrame(rows, columns=["file", "start_s", "end_s", "label", "verdict"]))
    assert (len(before), len(classifier.scan(audio, RATE_HZ))) == (6, 9)


def test_the_self_check_blames_no_example_for_overlapping_another(hub, tmp_path):
    marked = {"up": FIVE, "high": [*FIVE[:4], 6.65], "down": BETWEEN}
    classifier = foac.enroll(labelled(tmp_path, scene(8, marked), marked))
    classifier.classify(scene(1, {}), RATE_HZ)
    info = classifier.info()
    assert "can't part selections that overlap" in info and "Confused" not in info
