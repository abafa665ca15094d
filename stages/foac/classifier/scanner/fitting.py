"""Fits a scanner to the audio that a classifier keeps."""

from dataclasses import replace

import numpy as np

from foac.classifier.held_out import clusters_of
from foac.classifier.scanner.assembly import new_cutter, new_sketcher
from foac.classifier.scanner.verifier import call_features, fit_verifier, with_others
from foac.classifier.support import SupportSet
from foac.core.progress import progress
from foac.detectors.calls import calls_of, samples_at
from foac.detectors.excerpts import Excerpt
from foac.detectors.fitting import fit_detector
from foac.detectors.proposals import Candidate
from foac.streaming.cutting import Cutter, with_features
from foac.streaming.recordings import even_blocks
from foac.streaming.scanner import Scanner
from foac.streaming.suppression import strongest

_FOLDS = 5


def fit_scanner(support: SupportSet) -> Scanner:
    excerpts = support.excerpts
    assert excerpts is not None
    rate_hz = max(excerpt.rate_hz for excerpt in excerpts)
    low_hz, high_hz = support.band_hz or (0.0, rate_hz / 2)
    heard_hz = low_hz, min(high_hz, rate_hz / 2)
    calls = {label: calls_of(label, excerpts) for label in support.classes}
    shown = progress(calls.items(), "detectors", unit="class", leave=False)
    detectors = [fit_detector(label, own, excerpts, rate_hz, heard_hz) for label, own in shown]
    cutter = new_cutter(support, detectors, heard_hz)
    background = [excerpt for excerpt in excerpts if excerpt.is_background]
    examples = call_features(support.scan_extractor, cutter, calls, background)
    pieces, features = _scan_background(cutter, background)
    hours = sum(excerpt.seconds() for excerpt in background) / 3600
    verifier = fit_verifier(with_others(examples, features))
    scanner = Scanner(
        support.classes,
        cutter,
        verifier,
        new_sketcher(support),
        np.empty(0),
        np.empty(0, int),
        hours,
    )
    if not len(features):
        return scanner
    # A recording repeats itself, and another day will not: so leave out whole kinds of sound.
    scores, folds = np.empty((len(features), len(calls))), clusters_of(features) % _FOLDS
    for fold in np.unique(folds):
        held = folds == fold
        head = with_others(examples, features[~held]).fit_head(mixes=True)
        scores[held] = replace(verifier, head=head).scores(features[held])
    rows = iter(scores)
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
