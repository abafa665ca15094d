"""Fits the verifier: `classify`'s kind of head, on calls that are cut out as candidates are."""

import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import soxr
from numpy.random import Generator

from foac.core.compute.arrays import lower_median
from foac.core.progress import progress
from foac.monitoring.classifier.enrolment.examples import Example
from foac.monitoring.classifier.excerpts.excerpt import Excerpt, evenly
from foac.monitoring.classifier.features.extractors import FeatureExtractor
from foac.monitoring.classifier.fitting.calls import Call, samples_at
from foac.monitoring.classifier.fitting.synthetic import MIX_DB, reference_sounds, sounding_power
from foac.monitoring.classifier.support import SupportSet
from foac.monitoring.detector.verifying.cutting import Cutter
from foac.monitoring.detector.verifying.heads import PrototypeHead, scores_of
from foac.monitoring.detector.verifying.scoring import Verifier

_FOLDS, _MIXES, _HISSES = 5, 2, 3
# Usual cosines: of a call that is in the fit, and of a new one where its class has one example.
_FITTED, _LONE_EXAMPLE = 0.85, 0.7
_MOST_GAPS, _MOST_BACKGROUND = 20, 400  # the gaps are for each class


def call_features(
    support: SupportSet,
    extractor: FeatureExtractor,
    cutter: Cutter,
    calls: dict[str, list[Call]],
    background: list[Excerpt],
) -> SupportSet:
    """Each call as it is, and in noise. Other sounds are made up, or from between the labels."""
    rng, examples, views, others = np.random.default_rng(0), list[Example](), [], []
    noises = [samples_at(excerpt, cutter.rate_hz) for excerpt in evenly(background, 8)]
    shown = progress(calls.items(), "verifier", unit="class", leave=False)
    for number, (label, own) in enumerate(shown):
        if not own:  # the file has no audio of it, so its examples' features serve as they are
            for row in np.flatnonzero(support.labels == number):
                examples.append(Example("", label, str(len(examples)), ""))
                views.append(support.views[row].take(range(1 + _MIXES), 0, mode="wrap")[None])
            continue
        view, windows, gaps = cutter.views[number], list[np.ndarray](), []
        for excerpt, inside in itertools.groupby(own, lambda call: call.excerpt):
            samples, listed = samples_at(excerpt, cutter.rate_hz), list(inside)
            for call in listed:
                examples.append(Example(excerpt.name, label, str(len(examples)), ""))
                sound = samples[slice(*cutter.span(number, call.start_s, call.end_s))]
                windows += _clean_and_mixed(cutter, number, sound, noises, rng)
            spans = _gaps(excerpt, listed, cutter.detectors[number].typical_s)
            gaps += [samples[slice(*cutter.span(number, *span))] for span in spans]
        if cutter.detectors[number].is_narrow:  # noise in a narrow band is much like a tone
            length = round(cutter.detectors[number].typical_s * cutter.rate_hz) + 1
            others += [cutter.window(_noise([], length, rng), view) for _ in range(_HISSES)]
        views.append(cutter.encode(windows).reshape(len(own), 1 + _MIXES, -1))
        others += [cutter.window(gap, view) for gap in evenly(gaps, _MOST_GAPS) if gap.any()]
    others = evenly(others, 10 * _MOST_GAPS) + list(_made_up(cutter, list(calls.values())))
    return SupportSet(extractor, examples, np.concatenate(views), cutter.encode(others), None)


def _clean_and_mixed(
    cutter: Cutter, number: int, sound: np.ndarray, noises: list[np.ndarray], rng: Generator
) -> Iterator[np.ndarray]:
    view = cutter.views[number]
    yield (clean := cutter.window(sound, view))
    for mix in range(_MIXES):
        if mix and cutter.detectors[number].is_steady:  # a scan may hear only a part
            sound = sound[: 1 + int(len(sound) * rng.uniform(0.3, 0.9))]
            clean = cutter.window(sound, view)
        noise = cutter.window(_noise(noises, len(sound), rng), view)
        ratio = sounding_power(clean) / max(sounding_power(noise), 1e-24)
        yield clean + np.sqrt(ratio / 10 ** (rng.uniform(*MIX_DB) / 10), dtype=np.float32) * noise


def _noise(noises: list[np.ndarray], length: int, rng: Generator) -> np.ndarray:
    """From the background, or else white."""
    if noises:
        noise = noises[rng.integers(len(noises))]
        if (part := noise.take(rng.integers(len(noise)) + np.arange(length), mode="wrap")).any():
            return part
    return rng.standard_normal(length, np.float32)


def _gaps(excerpt: Excerpt, calls: list[Call], length_s: float) -> list[tuple[float, float]]:
    """Spans of a call's length that lie between the calls, and in no box."""
    if not excerpt.is_complete:
        return []
    starts_s = np.arange(min(c.start_s for c in calls), max(c.end_s for c in calls), length_s)
    is_free = np.full(len(starts_s), bool(excerpt.boxes))
    for box in excerpt.boxes:
        is_free &= (starts_s + 1.2 * length_s <= box.start_s) | (
            starts_s - 0.2 * length_s >= box.end_s
        )
    return [(start_s, start_s + length_s) for start_s in starts_s[is_free]]


def _made_up(cutter: Cutter, calls: list[list[Call]]) -> Iterator[np.ndarray]:
    """Reference sounds, which are as long as the calls and are heard as they are."""
    windowing = cutter.windowing
    for index, sound in enumerate(reference_sounds(windowing.length)):
        view, own = cutter.views[index % len(calls)], calls[index % len(calls)]
        length_s = own[index // len(calls) % len(own)].length_s if own else windowing.seconds
        length = max(160, round(length_s * view.rate_hz))
        yield cutter.window(soxr.resample(sound[:length], view.rate_hz, cutter.rate_hz), view)


def with_others(calls: SupportSet, features: np.ndarray) -> SupportSet:
    """With some of the background's candidates among the other sounds."""
    some = features[:: 1 + len(features) // _MOST_BACKGROUND]
    return replace(calls, reference=np.vstack([calls.reference, *some]))


def fit_verifier(calls: SupportSet) -> Verifier:
    verifier = Verifier(calls.fit_head(mixes=True), np.empty(0))
    if not isinstance(verifier.head, PrototypeHead):
        other, own = (
            float(lower_median(scores_of(verifier.head, rows)[1]))
            for rows in (calls.reference, calls.views[:, 0])
        )
        verifier = replace(verifier, origin=other, unit=max(own - other, 1e-6) / _FITTED)
    return replace(verifier, known=_left_out(calls, verifier))


def _left_out(calls: SupportSet, verifier: Verifier) -> np.ndarray:
    """Each class's median score, from fits that each lack one of its calls."""
    counts = np.bincount(calls.labels).tolist()
    folds = np.concatenate([np.arange(n) % _FOLDS if n > 1 else [-1] for n in counts])
    scores = np.full(calls.views.shape[:2], _LONE_EXAMPLE)
    for fold in range(int(folds.max()) + 1):
        held = folds == fold
        without = replace(verifier, head=calls.fit_head(~held, mixes=True))
        for row in np.flatnonzero(held).tolist():
            scores[row] = without.scores(calls.views[row])[:, int(calls.labels[row])]
    return np.array([np.median(own) for own in np.split(scores, np.cumsum(counts)[:-1])])
