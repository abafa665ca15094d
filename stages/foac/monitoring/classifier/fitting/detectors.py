"""Fits a class's detector to its calls."""

import math
from dataclasses import replace

import numpy as np
from scipy import ndimage

from foac.monitoring.classifier.excerpts.excerpt import Box, Excerpt, evenly
from foac.monitoring.classifier.fitting.calls import Call, frames_of, over_floor
from foac.monitoring.classifier.fitting.scenes import Scenes, Stretch
from foac.monitoring.classifier.fitting.training import train_network
from foac.monitoring.detector.proposing.detector import CHANCE, Detector
from foac.monitoring.detector.proposing.spectrogram import Band, Spectrogram, image, sized_to
from foac.monitoring.detector.proposing.templates import Template, correlations, cut_template

_MARGIN = 1.4  # a spectrogram reaches this far beyond its band, to show what is not the call
_MOST_TEMPLATES, _MOST_OTHERS = 10, 8
_LONE_LIKENESS = 0.7  # usual among calls of one kind, for a class with one example


def fit_detector(
    label: str, calls: list[Call], excerpts: tuple[Excerpt, ...], rate_hz: int, heard_hz: Band
) -> Detector:
    """A network is trained if the class is labelled in recordings, which show what it is not."""
    is_labelled = any(call.excerpt.boxes for call in calls)
    lengths_s = np.array([call.length_s for call in calls])
    # A few long bouts among the labels must not blur the single calls.
    scale_s = min(float(np.median(lengths_s)), 3 * lengths_s.min())
    low_hz, high_hz = band_hz = _band(calls, sized_to(scale_s, heard_hz, rate_hz))
    low_hz, high_hz = low_hz / _MARGIN, high_hz * _MARGIN
    if not is_labelled:
        low_hz, high_hz = _in_half_octaves(low_hz, high_hz)
    range_hz = max(low_hz, heard_hz[0]), min(high_hz, heard_hz[1])
    spectrogram = sized_to(scale_s, range_hz, rate_hz, shared=not is_labelled)
    powers = {e: over_floor(e, calls, spectrogram) for e in dict.fromkeys(c.excerpt for c in calls)}
    templates, likeness = _templates(evenly(calls, _MOST_TEMPLATES), powers, spectrogram, band_hz)
    detector = Detector(
        spectrogram,
        band_hz,
        is_narrow=all(call.band_hz for call in calls) or band_hz[1] < 3 * band_hz[0],
        is_steady=bool(np.mean([call.is_steady for call in calls]) > 1 / 3),
        shortest_s=float(lengths_s.min()),
        typical_s=float(np.median(lengths_s)),
        longest_s=float(lengths_s.max()),
        pause_s=float(np.median([call.pause_s for call in calls])),
        likeness=likeness,
        templates=templates,
    )
    if not is_labelled:
        return detector
    others = [excerpt for excerpt in excerpts if excerpt not in powers]
    for excerpt in evenly(others, _MOST_OTHERS):
        power = over_floor(excerpt, [], spectrogram)
        # Most of the background is left unseen, since it also sets the threshold.
        powers[excerpt] = power[: 1 + len(power) // 4] if excerpt.is_background else power
    stretches = [_stretch(label, calls, *pair, detector) for pair in powers.items()]
    return replace(detector, network=train_network(Scenes(stretches, spectrogram, band_hz)))


def _in_half_octaves(low_hz: float, high_hz: float) -> Band:
    low, high = (2 * math.log2(max(hz, 1) / 1_000) for hz in (low_hz, high_hz))
    low_hz, high_hz = (1_000 * 2 ** (steps / 2) for steps in (math.floor(low), math.ceil(high)))
    return low_hz if low_hz > high_hz / 32 else 0.0, high_hz


def _band(calls: list[Call], wide: Spectrogram) -> Band:
    """All that the user's boxes span, and most of what the other calls do."""
    drawn, measured = [call.band_hz for call in calls if call.band_hz], list[Band]()
    for excerpt in dict.fromkeys(call.excerpt for call in calls if not call.band_hz):
        power = over_floor(excerpt, calls, wide)
        own = (c for c in calls if c.excerpt is excerpt and not c.band_hz)
        found = (wide.band_of(power[frames_of(c.start_s, c.end_s, wide, len(power))]) for c in own)
        measured += filter(None, found)
    if measured:
        lows, highs = zip(*measured, strict=True)
        drawn.append((float(np.quantile(lows, 0.15)), float(np.quantile(highs, 0.85))))
    low_hz = max(wide.low_hz, min((low for low, _ in drawn), default=0))
    high_hz = min(wide.high_hz, max((high for _, high in drawn), default=math.inf))
    return (low_hz, high_hz) if low_hz < high_hz else (wide.low_hz, wide.high_hz)


def _templates(
    calls: list[Call], powers: dict[Excerpt, np.ndarray], spectrogram: Spectrogram, band_hz: Band
) -> tuple[list[Template], float]:
    """And their likeness."""
    frames = [frames_of(c.start_s, c.end_s, spectrogram, len(powers[c.excerpt])) for c in calls]
    bands = spectrogram.bands_of(band_hz)
    pairs = list(zip(calls, frames, strict=True))
    templates = [cut_template(powers[call.excerpt], at, bands) for call, at in pairs]
    if len(calls) == 1:
        return templates, _LONE_LIKENESS
    found = {e: correlations(templates, image(powers[e])) for e in {call.excerpt for call in calls}}
    matches = np.array([found[call.excerpt][:, at].max(axis=1) for call, at in pairs])
    np.fill_diagonal(matches, -1)
    return templates, float(np.median(matches.max(axis=1)))


def _stretch(
    label: str, calls: list[Call], excerpt: Excerpt, power: np.ndarray, detector: Detector
) -> Stretch:
    """What is not labelled is not the class, unless it looks so like it that it was likely missed.

    How alike that is depends on how sure it is that the user labelled every call there.
    """
    spectrogram, likeness = detector.spectrogram, detector.likeness

    def frames(sound: Call | Box) -> slice:
        return frames_of(sound.start_s, sound.end_s, spectrogram, len(power))

    own = [call for call in calls if call.excerpt is excerpt]
    labelled = [*map(frames, own), *(frames(box) for box in excerpt.boxes if box.label == label)]
    sure, unsure = max(0.7, 0.95 * likeness), min(CHANCE, 0.7 * likeness)
    limits = np.full(len(power), unsure if excerpt.boxes else sure)
    if labelled and excerpt.is_complete:
        first, last = min(at.start for at in labelled), max(at.stop for at in labelled)
        limits[:first] = max(0.65, (CHANCE + likeness) / 2)
        limits[first : last + round(detector.typical_s / spectrogram.step_s)] = sure
    for box in excerpt.boxes:
        if box.label is not None:
            limits[frames(box)] = np.inf if box.label == label else sure
    targets, found = (
        np.zeros(len(power), np.float32),
        correlations(detector.templates, image(power)),
    )
    best = found.max(axis=0)
    reach = 1 + 2 * round(detector.shortest_s / spectrogram.step_s / 2)
    for middle in np.flatnonzero((best > limits) & (best == ndimage.maximum_filter1d(best, reach))):
        template = detector.templates[found[:, middle].argmax()]
        targets[max(0, middle - template.before) : middle + template.after] = np.nan
    for box in excerpt.boxes:
        if box.label is None:
            targets[frames(box)] = np.nan
    for at in labelled:
        targets[at] = 1
    whole = spectrogram.low_hz, spectrogram.high_hz
    return Stretch(
        power, targets, [(frames(c), spectrogram.bands_of(c.band_hz or whole)) for c in own]
    )
