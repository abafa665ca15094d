"""From candidates to events: what verdicts have taught, the thresholds, and one event a sound.

`scan`, `listen`, `evaluate`, the review page and a bundle all go through a `Finder`.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from foac.monitoring.detector.events.bouts import Bouts
from foac.monitoring.detector.events.correction import Correction
from foac.monitoring.detector.events.joining import joined, may_join
from foac.monitoring.detector.events.suppression import Suppressor, strongest
from foac.monitoring.detector.scanner import Scanner
from foac.monitoring.detector.verifying.scoring import score_of
from foac.monitoring.labels.events import Event


class _Corrector:
    """For one recording, whose candidates come in order."""

    def __init__(self, classes: list[str], corrections: dict[str, Correction]) -> None:
        self._classes = classes
        self._corrections = {classes.index(label): own for label, own in corrections.items()}
        self._bouts = {number: Bouts(own.bout_weight) for number, own in self._corrections.items()}

    def __call__(self, rows: np.ndarray) -> Iterator[Event]:
        scores = rows["score"].copy()
        for number, correction in self._corrections.items():
            if (own := rows["number"] == number).any():
                logits = self._bouts[number].push(rows["end_s"][own], correction.logits(rows[own]))
                scores[own] = score_of(logits)
        listed = rows[["start_s", "end_s", "number", "score", "low_hz", "high_hz"]].tolist()
        for row, score in zip(listed, scores.tolist(), strict=True):
            start_s, end_s, number, uncorrected, low_hz, high_hz = row
            label = self._classes[number]
            yield Event(start_s, end_s, label, score, (low_hz, high_hz), uncorrected=uncorrected)


@dataclass(frozen=True)
class Finder:
    """All of a classifier that finding events takes."""

    scanner: Scanner
    corrections: dict[str, Correction]
    thresholds: dict[str, float]

    def candidates(self, batches: Iterable[np.ndarray]) -> Iterator[Event]:
        """One recording's rows, each with its score, whatever the threshold."""
        corrector = _Corrector(self.scanner.classes, self.corrections)
        return (candidate for rows in batches for candidate in corrector(rows))

    def passes(self, candidate: Event) -> bool:
        return candidate.score > self.thresholds[candidate.label]

    def events(self, candidates: Iterable[Event]) -> list[Event]:
        """Of a whole recording, in order of time."""
        return Suppressor(self.scanner.detectors).push(filter(self.passes, candidates), math.inf)

    def runners_up(self, candidates: Iterable[Event]) -> list[Event]:
        """The further sounds that each class would get, if its threshold were lower."""
        kept = strongest(candidates, self.scanner.detectors, self.passes)
        return [candidate for candidate in kept if not self.passes(candidate)]

    def stream(
        self, batches: Iterable[tuple[np.ndarray, float]], gap_s: float | None = None
    ) -> Iterator[tuple[list[Event], list[Event], float]]:
        """The same `events`, for each batch and horizon those that are now final.

        With `gap_s` they are bouts. With them come the bouts that may yet go on, and the time
        before which nothing later starts.
        """
        corrector = _Corrector(self.scanner.classes, self.corrections)
        suppressor, unended = Suppressor(self.scanner.detectors), list[Event]()
        for rows, horizon_s in batches:
            final = suppressor.push(filter(self.passes, corrector(rows)), horizon_s)
            next_s = dict.fromkeys(self.scanner.classes, horizon_s)
            for event in suppressor.held:
                next_s[event.label] = min(next_s[event.label], event.start_s)
            if gap_s is not None:
                bouts, final, unended = joined([*unended, *final], gap_s), [], []
                for bout in bouts:
                    (unended if may_join(bout, next_s[bout.label], gap_s) else final).append(bout)
            yield final, unended, min([*next_s.values(), *(bout.start_s for bout in unended)])
