"""Fits a scanner to the audio that a classifier keeps."""

from dataclasses import replace

import numpy as np

from foac.core.progress import progress
from foac.monitoring.classifier.excerpts.excerpt import Excerpt
from foac.monitoring.classifier.features.encoder_set import DEFAULT
from foac.monitoring.classifier.features.extractors import StatisticsExtractor
from foac.monitoring.classifier.fitting.assembly import (
    new_cutter,
    new_sketcher,
    scan_extractor,
    steady_detector,
)
from foac.monitoring.classifier.fitting.calls import calls_of, samples_at
from foac.monitoring.classifier.fitting.detectors import fit_detector
from foac.monitoring.classifier.fitting.verifier import call_features, fit_verifier, with_others
from foac.monitoring.classifier.held_out import clusters_of
from foac.monitoring.classifier.support import SupportSet
from foac.monitoring.detector.events.suppression import strongest
from foac.monitoring.detector.proposing.detector import Detector
from foac.monitoring.detector.proposing.proposals import Candidate
from foac.monitoring.detector.recordings import even_blocks
from foac.monitoring.detector.scanner import Scanner
from foac.monitoring.detector.verifying.cutting import Cutter, with_features
from foac.monitoring.detector.verifying.scoring import leans_on_verifier

_FOLDS = 5
_EARLY = ("imagenet18.0.", "imagenet18.1.", "imagenet18.2.")  # up to its first stage


def fit_scanner(support: SupportSet, judged: Scanner | None = None) -> Scanner:
    """If verdicts hold sketches from the scanner `judged`, the new one sketches as that did."""
    excerpts, rate_hz = support.excerpts, support.rate_hz
    low_hz, high_hz = support.band_hz or (0.0, rate_hz / 2)
    heard_hz = low_hz, min(high_hz, rate_hz / 2)
    calls = {label: calls_of(label, excerpts) for label in support.classes}
    shown = progress(calls.items(), "detectors", unit="class", leave=False)
    detectors = [
        fit_detector(label, own, excerpts, rate_hz, heard_hz)
        if own
        else steady_detector(support.extractor.windowing, rate_hz)
        for label, own in shown
    ]
    blocks = _early_blocks(support, detectors)
    sketched_blocks = blocks if judged is None else judged.sketched_blocks
    extractor = scan_extractor(support, blocks := sketched_blocks and blocks)
    cutter = new_cutter(extractor, detectors, heard_hz)
    background = [excerpt for excerpt in excerpts if excerpt.is_background]
    examples = call_features(support, extractor, cutter, calls, background)
    pieces, features = _scan_background(cutter, background)
    hours = sum(excerpt.seconds() for excerpt in background) / 3600
    if support.background and not background:  # a migrated file has only its windows' features
        hours, features = float(support.background.hours), support.background.raw
        features = features[:, : examples.views.shape[2]]
    verifier = fit_verifier(with_others(examples, features))
    scanner = Scanner(
        support.classes,
        cutter,
        verifier,
        new_sketcher(support, sketched_blocks),
        np.empty(0),
        np.empty(0, int),
        hours,
        blocks,
        sketched_blocks,
    )
    if not len(features):
        return scanner
    # A recording repeats itself, and another day will not: so leave out whole kinds of sound.
    scores, folds = np.empty((len(features), len(calls))), clusters_of(features) % _FOLDS
    for fold in np.unique(folds):
        held = folds == fold
        head = with_others(examples, features[~held]).fit_head(mixes=True)
        scores[held] = replace(verifier, head=head).scores(features[held])
    if not background:
        window = Candidate(0, cutter.windowing.seconds, heard_hz, 0, 0, stands_out=False)
        pieces = [[(number, window) for number in range(len(calls))]] * len(scores)
    rows = iter(scores) if background else (row for row in scores for _ in calls)
    scored = [[scanner.event(found, next(rows)) for found in piece] for piece in pieces]
    # Each class apart, since a higher candidate of another class may fail its own threshold.
    peaks = [
        (event.score, number)
        for number, name in enumerate(support.classes)
        for piece in scored
        for event in strongest([e for e in piece if e.label == name], scanner.detectors)
    ]
    values, numbers = map(np.array, zip(*peaks, strict=True))
    return replace(scanner, peaks=values, peak_classes=numbers)


def _early_blocks(support: SupportSet, detectors: list[Detector]) -> int | None:
    """How many blocks are enough, or None for all. Encoders that the user chose are kept whole."""
    extractor = support.extractor
    is_default = ",".join(extractor.encoders.descriptions) == DEFAULT
    if not isinstance(extractor, StatisticsExtractor) or not is_default:
        return None
    if any(map(leans_on_verifier, detectors)):
        return None
    return sum(name.startswith(_EARLY) for name in extractor.blocks)


def _scan_background(
    cutter: Cutter, background: list[Excerpt]
) -> tuple[list[list[tuple[int, Candidate]]], np.ndarray]:
    """Each piece's candidates, and the features of them all."""
    pieces, features = [], []
    for excerpt in progress(background, "scanning the background", unit="piece", leave=False):
        cuts = cutter.cuts(even_blocks([samples_at(excerpt, cutter.rate_hz)]))
        heard = list(with_features(cuts, cutter.encode))
        pieces.append([candidate for cut, _ in heard for candidate in cut.found])
        features += [row for _, rows in heard for row in rows]
    return pieces, np.array(features, np.float16)
