"""Whole scans of made-up animals, with the default encoders."""

import math
from dataclasses import replace

import numpy as np
import pytest

import foac
from calling import FIVE, RATE_HZ, band_of, labelled, scene, spans
from foac.monitoring.classifier.thresholds import scanner_threshold
from foac.monitoring.detector.events.finding import Finder
from foac.monitoring.detector.events.suppression import Suppressor
from foac.monitoring.detector.recordings import even_blocks
from foac.monitoring.labels.events import Event

LATER = {"up": [1, 3, 3.25, 3.5, 7, 9], "down": [2, 5, 8], "high": [1.05, 4, 7.05]}
BETWEEN = [1.7, 3.0, 4.3, 5.8]

pytestmark = pytest.mark.usefixtures("hub")


def assert_finds(classifier, *names):
    table = classifier.scan((scene(10, LATER, seed=1), RATE_HZ))
    assert table.score.between(-1, 1).all()
    for name in names:
        found = table.loc[table.label == name, ["start_s", "end_s"]]
        np.testing.assert_allclose(found, spans(name, LATER[name]), atol=0.04)


@pytest.fixture(scope="module")
def two(hub, tmp_path_factory):
    """`down` sounds between the labels, and has none of its own."""
    marked = {"up": FIVE, "high": np.add(FIVE, 0.3)}
    samples = scene(8, marked | {"down": BETWEEN})
    return foac.enroll(labelled(tmp_path_factory.mktemp("two"), samples, marked))


def test_each_call_is_an_event_and_classes_may_overlap(two):
    assert_finds(two, "up", "high")


def distinct(events, detectors):
    return Suppressor(detectors).push(events, math.inf)


def candidates_of(scanner, blocks):
    batches = scanner.rows(scanner.cutter.cuts(even_blocks(blocks)))
    return list(Finder(scanner, {}, {}).candidates(rows for rows, _ in batches))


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


def test_one_example_is_enough(tmp_path):
    marked = {"up": [1]}
    assert_finds(foac.enroll(labelled(tmp_path, scene(3, marked), marked)), "up")


def test_calls_that_the_user_missed_are_not_learnt_as_other_sounds(tmp_path):
    samples = scene(8, {"up": [*FIVE, *BETWEEN]})
    assert_finds(foac.enroll(labelled(tmp_path, samples, {"up": FIVE})), "up")


def test_clips_give_events_of_the_calls_length():
    clips = {name: [scene(1, {name: [0.4]}, n) for n in range(5)] for name in ("up", "down")}
    assert_finds(foac.enroll(clips, sample_rate=RATE_HZ), "up", "down")


def test_a_steady_sound_is_one_event_even_after_it_becomes_the_floor():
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
    peaks = {"peaks": np.array([0.6, 0.5, 0.4, 0.3, -0.7]), "peak_classes": np.array([1] * 4 + [0])}
    scanner = replace(two._model.scanner, hours=1.0, **peaks)
    usual, lax, strict = (scanner_threshold(scanner, rate) for rate in (2, 6, 0.5))
    assert (usual.value, usual.by_class, usual.basis) == (-0.2, {"up": 0.6}, "measured")
    assert lax.by_class == {"up": 0.4}
    assert strict.basis == "extrapolated" and strict.value > -0.2 and strict.by_class["up"] > 0.6


def test_the_self_check_blames_no_example_for_overlapping_another(tmp_path):
    marked = {"up": FIVE, "high": [*FIVE[:4], 6.65], "down": BETWEEN}
    info = foac.enroll(labelled(tmp_path, scene(8, marked), marked)).info()
    assert "can't part selections that overlap" in info and "Confused" not in info
