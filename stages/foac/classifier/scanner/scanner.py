"""Fits a scanner to the audio that a classifier keeps, and scores a stream's candidates with it."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import torch
from torch import Tensor

from foac.annotations.events import Event
from foac.classifier.held_out import clusters_of
from foac.classifier.scanner.hearing import Cutter, Encode
from foac.classifier.scanner.scoring import score_of
from foac.classifier.scanner.suppression import distinct
from foac.classifier.scanner.verifier import Verifier, call_features, fit_verifier, with_others
from foac.classifier.support import SupportSet
from foac.classifier.thresholds import Threshold
from foac.core.progress import progress
from foac.detectors.calls import calls_of, samples_at
from foac.detectors.detector import fit_detector
from foac.detectors.excerpts import Excerpt
from foac.detectors.proposals import Candidate

_FOLDS = 5


@dataclass(frozen=True)
class Scanner:
    classes: list[str]
    cutter: Cutter
    verifier: Verifier
    peaks: np.ndarray  # the scores of the background's events, each left out of the fit
    hours: float  # of that background

    def candidates(self, blocks: Iterable[np.ndarray], encode: Encode) -> Iterator[Event]:
        """Of one recording, from mono blocks at the cutter's rate, whatever their scores."""
        for found, features in self.cutter.candidates(blocks, encode):
            yield from map(self._event, found, self.verifier.scores(features))

    def events(self, accepted: Iterable[Event]) -> list[Event]:
        """One event for each sound. No candidate is changed."""
        return distinct(accepted, dict(zip(self.classes, self.cutter.detectors, strict=True)))

    def threshold(self, false_alarms: float) -> Threshold:
        """For so many an hour."""
        falling, rank = np.sort(self.peaks)[::-1], false_alarms * self.hours
        if not self.hours:
            return Threshold(value=0, basis="examples")
        value = falling[max(1, int(rank)) - 1] if len(falling) >= max(1, rank) else 0
        return Threshold(value=max(0, value), basis="measured" if rank >= 1 else "extrapolated")

    def _event(self, found: tuple[int, Candidate], scores: np.ndarray) -> Event:
        number, candidate = found
        score = score_of(candidate, self.cutter.detectors[number], self.verifier, number, scores)
        label = self.classes[number]
        return Event(candidate.start_s, candidate.end_s, label, score, candidate.band_hz)


def fit_scanner(support: SupportSet) -> Scanner:
    excerpts = support.excerpts
    assert excerpts is not None
    rate_hz = max(excerpt.rate_hz for excerpt in excerpts)
    low_hz, high_hz = support.band_hz or (0.0, rate_hz / 2)
    heard_hz = low_hz, min(high_hz, rate_hz / 2)
    calls = {label: calls_of(label, excerpts) for label in support.classes}
    shown = progress(calls.items(), "detectors", unit="class", leave=False)
    detectors = [fit_detector(label, own, excerpts, rate_hz, heard_hz) for label, own in shown]
    cutter = Cutter(support.extractor, detectors, heard_hz)
    background = [excerpt for excerpt in excerpts if excerpt.is_background]
    examples = call_features(cutter, calls, background)
    pieces, features = _scan_background(cutter, background)
    hours = sum(excerpt.seconds() for excerpt in background) / 3600
    verifier = fit_verifier(with_others(examples, features))
    scanner = Scanner(support.classes, cutter, verifier, np.empty(0), hours)
    if not len(features):
        return scanner
    # A recording repeats itself, and another day will not: so leave out whole kinds of sound.
    scores, folds = np.empty((len(features), len(calls))), clusters_of(features) % _FOLDS
    for fold in folds.unique():
        held = folds == fold
        head = with_others(examples, features[~held]).fit_head(mixes=True)
        scores[held] = replace(verifier, head=head).scores(features[held])
    rows = iter(scores)
    events = [scanner.events([scanner._event(c, next(rows)) for c in piece]) for piece in pieces]
    return replace(scanner, peaks=np.array([event.score for some in events for event in some]))


def _scan_background(
    cutter: Cutter, background: list[Excerpt]
) -> tuple[list[list[tuple[int, Candidate]]], Tensor]:
    """Each piece's candidates, and the features of them all."""
    pieces, features = [], [torch.empty(0, dtype=torch.half)]
    for excerpt in progress(background, "scanning the background", unit="piece", leave=False):
        heard = list(cutter.candidates([samples_at(excerpt, cutter.rate_hz)], cutter.encode))
        pieces.append([candidate for found, _ in heard for candidate in found])
        features += [rows for _, rows in heard]
    return pieces, torch.cat(features)
