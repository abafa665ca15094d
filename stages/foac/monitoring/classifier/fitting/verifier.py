"""Fits the encoders' part of a scan: `classify`'s kind of head, on calls cut as candidates are."""

import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import soxr
from numpy.random import Generator

from foac.core.compute.arrays import lower_median
from foac.core.compute.scaling import damped
from foac.core.progress import progress
from foac.monitoring.classifier.enrolment.examples import Example
from foac.monitoring.classifier.excerpts.excerpt import Excerpt, evenly, in_order
from foac.monitoring.classifier.feature_set import FeatureSet
from foac.monitoring.classifier.features.extractors import FeatureExtractor
from foac.monitoring.classifier.fitting.calls import Call, samples_at
from foac.monitoring.classifier.fitting.detectors import Fitted
from foac.monitoring.classifier.fitting.synthetic import MIX_DB, reference_sounds, sounding_power
from foac.monitoring.classifier.support import SupportSet
from foac.monitoring.detector.detector import Check
from foac.monitoring.detector.verifying.cutting import Cutter
from foac.monitoring.detector.verifying.heads import (
    Head,
    PrototypeHead,
    class_scores_of,
    scores_of,
)

_FOLDS, _MIXES, _HISSES = 5, 2, 3
# Usual cosines: of a call that is in the fit, and of a new one where its class has one example.
_FITTED, _LONE_EXAMPLE = 0.85, 0.7
_MOST_GAPS = 20  # for each class
# A sound counts for its class from this cosine, plus this share of what the examples score. Other
# sounds score higher against a head that knows only one class.
_BAR, _BAR_SHARE, _ALONE = 0.21, 0.3, 0.1
_GAIN, _MATCHED_GAIN = 20.0, 10.0  # in logits for a cosine of 1: alone, and beside the network
_WORD_GAIN, _WORD_BAR = 40.0, 0.37  # for a word from clips, which must bear hours of other talk
_RIDGES = 0.003, 0.03, 0.3


def call_features(
    support: SupportSet, cutter: Cutter, fits: dict[str, Fitted], background: list[Excerpt]
) -> FeatureSet:
    """Each example as it is, and in noise. Other sounds are made up, or from between the labels."""
    rng, labels, views, others = np.random.default_rng(0), list[str](), [], []
    noises = [samples_at(excerpt, cutter.rate_hz) for excerpt in evenly(background, 8)]
    for label, fit in progress(fits.items(), "verifier", unit="class", leave=False):
        check, own = _check(fit), list(itertools.compress(fit.marks, ~fit.is_verdict))
        if not own:  # the file has no audio of it, so its examples' features serve as they are
            clips = support.features
            rows = clips.views[clips.labels == clips.classes.index(label)]
            views.append(rows.take(range(1 + _MIXES), 1, mode="wrap"))
            labels += [label] * len(rows)
            continue
        windows, gaps, sounds = list[np.ndarray](), [], []
        marked = [e for e in in_order(support.excerpts) if e.marked_for == label and e.flac]
        for excerpt in dict.fromkeys([*(call.excerpt for call in own), *marked]):
            samples = samples_at(excerpt, cutter.rate_hz)
            listed = [call for call in own if call.excerpt is excerpt]
            for call in listed:
                sound = samples[slice(*cutter.span(check, call.start_s, call.end_s))]
                windows += _clean_and_mixed(cutter, fit, sound, noises, rng)
                sounds.append(sound)
            spans = _gaps(excerpt, listed, float(np.median([call.length_s for call in own])))
            gaps += [samples[slice(*cutter.span(check, *span))] for span in spans]
        if fit.detector.memory and not support.is_encoder_chosen:
            others += [
                cutter.window(babble, check) for babble in _babble(sounds, check, cutter, rng)
            ]
        if check.band_hz[0] > 0:  # noise in a narrow band is much like a tone
            length = round(own[0].length_s * cutter.rate_hz) + 1
            others += [cutter.window(_noise([], length, rng), check) for _ in range(_HISSES)]
        views.append(cutter.encode(windows).reshape(len(own), 1 + _MIXES, -1))
        labels += [label] * len(own)
        others += [cutter.window(gap, check) for gap in evenly(gaps, _MOST_GAPS) if gap.any()]
    others = evenly(others, 10 * _MOST_GAPS) + list(_made_up(cutter, list(fits.values())))
    assert isinstance(cutter.network, FeatureExtractor)
    examples = [Example("", label, "", "") for label in labels]
    return FeatureSet(cutter.network, examples, np.concatenate(views), cutter.encode(others))


def verdict_features(cutter: Cutter, fit: Fitted) -> np.ndarray:
    check = _check(fit)
    sounds = (
        samples_at(mark.excerpt, cutter.rate_hz)[
            slice(*cutter.span(check, mark.start_s, mark.end_s))
        ]
        for mark in itertools.compress(fit.marks, fit.is_verdict)
    )
    windows = [cutter.window(sound, check) for sound in sounds]
    return cutter.encode(windows).astype(np.float32) if windows else np.empty((0, 0))


def _check(fit: Fitted) -> Check:
    assert fit.detector.check is not None
    return fit.detector.check


def _clean_and_mixed(
    cutter: Cutter, fit: Fitted, sound: np.ndarray, noises: list[np.ndarray], rng: Generator
) -> Iterator[np.ndarray]:
    view = _check(fit)
    yield (clean := cutter.window(sound, view))
    for mix in range(_MIXES):
        if mix and fit.detector.is_steady:  # a scan may hear only a part
            sound = sound[: 1 + int(len(sound) * rng.uniform(0.3, 0.9))]
            clean = cutter.window(sound, view)
        noise = cutter.window(_noise(noises, len(sound), rng), view)
        ratio = sounding_power(clean) / max(sounding_power(noise), 1e-24)
        yield clean + np.sqrt(ratio / 10 ** (rng.uniform(*MIX_DB) / 10), dtype=np.float32) * noise


def _babble(
    words: list[np.ndarray], check: Check, cutter: Cutter, rng: Generator
) -> Iterator[np.ndarray]:
    """The same voices, saying something else: backwards, and in scraps that run together."""
    around = round(check.around_s * cutter.rate_hz)
    for word in evenly(words, _FOLDS):
        yield word[::-1].copy()
        for _ in range(3 * bool(around)):
            scraps = []
            for other in (words[index] for index in rng.integers(len(words), size=12)):
                length = max(2, (len(other) - 2 * around) // 2, len(other) // 8)
                first = max(0, len(other) // 2 - int(rng.integers(length)))
                scrap = other[first:][:length][:: rng.choice([1, -1])]
                scraps.append(scrap * np.hanning(len(scrap)).astype(np.float32) ** 0.3)
            yield np.concatenate(scraps)[: len(word)]


def _noise(noises: list[np.ndarray], length: int, rng: Generator) -> np.ndarray:
    """From the background, or else white."""
    if noises:
        noise = noises[rng.integers(len(noises))]
        if (part := noise.take(rng.integers(len(noise)) + np.arange(length), mode="wrap")).any():
            return part
    return rng.standard_normal(length, np.float32)


def _gaps(excerpt: Excerpt, calls: list[Call], length_s: float) -> list[tuple[float, float]]:
    """Spans of a call's length that lie between the calls, and in no box."""
    spans = [(start_s, end_s - length_s) for start_s, end_s in excerpt.complete_s]
    if excerpt.is_complete and excerpt.boxes:
        spans.append((min(c.start_s for c in calls), max(c.end_s for c in calls)))
    if excerpt.lacks or not spans:
        return []
    starts_s = np.concatenate([np.arange(*span, length_s) for span in spans])
    is_free = np.ones(len(starts_s), bool)
    for box in excerpt.boxes:
        is_free &= (starts_s + 1.2 * length_s <= box.start_s) | (
            starts_s - 0.2 * length_s >= box.end_s
        )
    return [(start_s, start_s + length_s) for start_s in starts_s[is_free]]


def _made_up(cutter: Cutter, fits: list[Fitted]) -> Iterator[np.ndarray]:
    """Reference sounds, which are as long as the calls and are heard as they are."""
    windowing = cutter.windowing
    for index, sound in enumerate(reference_sounds(windowing.length)):
        view = _check(fit := fits[index % len(fits)])
        own = list(itertools.compress(fit.marks, ~fit.is_verdict))
        length_s = own[index // len(fits) % len(own)].length_s if own else windowing.seconds
        length = max(160, round(length_s * view.rate_hz))
        yield cutter.window(soxr.resample(sound[:length], view.rate_hz, cutter.rate_hz), view)


def fit_verifier(
    calls: FeatureSet, fits: dict[str, Fitted], judged: dict[str, np.ndarray]
) -> tuple[Head, dict[str, Fitted]]:
    """The head, and the fits with its say. `judged` has the features of each class's verdicts."""
    head, origin, unit, checked = calls.fit_head(mixes=True), 0.0, 1.0, {}
    if not isinstance(head, PrototypeHead):  # its scores are brought to the scale of cosines
        origin, own = (
            float(lower_median(scores_of(head, rows)[1]))
            for rows in (calls.reference, calls.views[:, 0])
        )
        unit = max(own - origin, 1e-6) / _FITTED
    left_out = _left_out(calls)
    for column, (label, fit) in enumerate(fits.items()):
        is_own = calls.labels == column
        known = np.median(np.nan_to_num((left_out[is_own] - origin) / unit, nan=_LONE_EXAMPLE))
        gain, bar = _GAIN, float(_BAR + _BAR_SHARE * known + _ALONE * (len(fits) == 1))
        if _check(fit).around_s:
            gain, bar = _WORD_GAIN, _WORD_BAR
        elif fit.detector.memory:
            gain, bar = _MATCHED_GAIN, float(_BAR + _BAR_SHARE * known)
        gain, bar = gain / unit, origin + unit * bar
        scores = held_out = left_out[is_own, 0][: (~fit.is_verdict).sum()]
        if len(rows := judged[label]):
            own_scores = own_held = class_scores_of(head, rows)[:, column]
            if isinstance(head, PrototypeHead):
                is_right, examples = fit.is_right[fit.is_verdict], calls.views[is_own, 0]
                head, own_scores, own_held = _taught(head, column, examples, rows, is_right, bar)
            scores, held_out = np.r_[scores, own_scores], np.r_[held_out, own_held]
        checked[label] = replace(
            fit,
            detector=replace(fit.detector, check=replace(_check(fit), gain=gain, bar=bar)),
            logits=fit.logits + gain * (scores - bar),
            held_out=fit.held_out + gain * (held_out - bar),
        )
    return head, checked


def _left_out(calls: FeatureSet) -> np.ndarray:
    """(calls, views): each one's score for its class, from a fit without it. NaN for a lone one."""
    counts = np.bincount(calls.labels).tolist()
    folds = np.concatenate([np.arange(n) % _FOLDS if n > 1 else [-1] for n in counts])
    scores = np.full(calls.views.shape[:2], np.nan)
    for fold in range(int(folds.max()) + 1):
        head = calls.fit_head(folds != fold, mixes=True)
        for row in np.flatnonzero(folds == fold).tolist():
            scores[row] = class_scores_of(head, calls.views[row])[:, int(calls.labels[row])]
    return scores


def _taught(
    head: PrototypeHead,
    column: int,
    examples: np.ndarray,
    judged: np.ndarray,
    is_right: np.ndarray,
    bar: float,
) -> tuple[PrototypeHead, np.ndarray, np.ndarray]:
    """Moves one prototype by a ridge regression, until each verdict lies well on its side of `bar`.

    With it come the verdicts' scores, and those that each would have if it were left out.
    """
    points = damped(head.by_damped_length(np.concatenate([judged, examples])), head.basis)
    scores, count = points @ head.prototypes[column], len(judged)
    wanted = np.where(is_right, scores[:count].clip(bar + 0.2), scores[:count].clip(max=bar - 0.2))
    errors, tried = np.pad(wanted - scores[:count], (0, len(examples))), []
    for ridge in _RIDGES:
        inverse = np.linalg.inv(points @ points.T + ridge * np.eye(len(points)))
        tried.append(((weights := inverse @ errors) / inverse.diagonal(), weights))
    misses, weights = min(tried, key=lambda own: np.square(own[0]).sum())
    prototypes = head.prototypes.copy()
    prototypes[column] += weights @ points
    taught = replace(head, prototypes=prototypes)
    return taught, points[:count] @ prototypes[column], wanted - misses[:count]
