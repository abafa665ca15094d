"""Fits the verifier: `classify`'s kind of head, on calls that are cut out as candidates are."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import soxr
import torch
from torch import Tensor

from foac.audio.synthetic import reference_sounds
from foac.classifier.examples import Example
from foac.classifier.heads import Head, class_scores_of
from foac.classifier.scanner.hearing import Cutter
from foac.classifier.support import SupportSet
from foac.core.progress import progress
from foac.detectors.calls import Call, evenly, samples_at
from foac.detectors.excerpts import Excerpt

_FOLDS, _MIXES, _MIX_DB = 5, 2, (3.0, 20.0)
_MOST_GAPS, _MOST_BACKGROUND = 20, 400  # the gaps are for each class


@dataclass(frozen=True)
class Verifier:
    head: Head
    known: np.ndarray  # for each class, the usual score of a call that was left out of the fit
    other: np.ndarray  # and that of another sound

    def scores(self, features: Tensor) -> np.ndarray:
        """(rows, classes)."""
        return class_scores_of(self.head, features).numpy()


def call_features(
    cutter: Cutter, calls: dict[str, list[Call]], background: list[Excerpt]
) -> SupportSet:
    """Each call as it is, and in noise. Other sounds are made up, or from between the labels."""
    rng, examples, views, others = np.random.default_rng(0), [], [], []
    noises = [samples_at(excerpt, cutter.rate_hz) for excerpt in evenly(background, 8)]
    for number, (label, own) in enumerate(
        progress(calls.items(), "verifier", unit="class", leave=False)
    ):
        view, windows, gaps = cutter.views[number], [], []
        for excerpt, inside in itertools.groupby(own, lambda call: call.excerpt):
            samples, listed = samples_at(excerpt, cutter.rate_hz), list(inside)
            for call in listed:
                sound = samples[slice(*cutter.span(number, call.start_s, call.end_s))]
                examples.append(Example(excerpt.name, label, str(len(examples)), ""))
                windows.append(clean := cutter.window(sound, view))
                for _ in range(_MIXES):
                    noise = cutter.window(_noise(noises, len(sound), rng), view)
                    gain = _level(clean) / _level(noise) / 10 ** (rng.uniform(*_MIX_DB) / 20)
                    windows.append(clean + np.float32(gain) * noise)
            spans = _gaps(excerpt, listed, cutter.detectors[number].typical_s)
            gaps += [samples[slice(*cutter.span(number, *span))] for span in spans]
        views.append(cutter.encode(windows).unflatten(0, (-1, 1 + _MIXES)))
        others += [cutter.window(gap, view) for gap in evenly(gaps, _MOST_GAPS) if gap.any()]
    others = evenly(others, 10 * _MOST_GAPS) + list(_made_up(cutter, list(calls.values())))
    return SupportSet(cutter.unfiltered, examples, torch.cat(views), cutter.encode(others), None)


def _noise(noises: list[np.ndarray], length: int, rng: np.random.Generator) -> np.ndarray:
    """From the background, or else white."""
    if noises:
        noise = noises[rng.integers(len(noises))]
        if (part := noise.take(rng.integers(len(noise)) + np.arange(length), mode="wrap")).any():
            return part
    return rng.standard_normal(length, np.float32)


def _level(window: np.ndarray) -> float:
    """Of the moments within 20 dB of the loudest."""
    powers = np.square(window[: len(window) // 160 * 160], dtype=float).reshape(-1, 160).mean(1)
    return float(np.sqrt(powers[powers >= 0.01 * powers.max()].mean())) + 1e-12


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
    windowing = cutter.extractor.windowing
    for index, sound in enumerate(reference_sounds(windowing.length)):
        view, own = cutter.views[index % len(calls)], calls[index % len(calls)]
        length = max(160, round(own[index // len(calls) % len(own)].length_s * view.rate_hz))
        yield cutter.window(soxr.resample(sound[:length], view.rate_hz, cutter.rate_hz), view)


def with_others(calls: SupportSet, features: Tensor) -> SupportSet:
    """With some of the background's candidates among the other sounds."""
    some = features[:: 1 + len(features) // _MOST_BACKGROUND]
    return replace(calls, reference=torch.cat([calls.reference, some]))


def fit_verifier(calls: SupportSet) -> Verifier:
    count = len(calls.classes)
    return Verifier(calls.fit_head(mixes=True), np.full(count, 0.5), np.full(count, 0.1))
