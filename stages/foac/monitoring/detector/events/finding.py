"""From candidates to events: the thresholds, and one event a sound.

`scan`, `listen`, `evaluate`, the review page and a bundle all go through a `Finder`.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from foac.monitoring.detector.events.joining import joined, may_join
from foac.monitoring.detector.events.suppression import Suppressor, strongest
from foac.monitoring.detector.scanner import Scanner
from foac.monitoring.labels.events import Event


@dataclass(frozen=True)
class Finder:
    """All of a classifier that finding events takes."""

    scanner: Scanner
    thresholds: dict[str, float]

    def candidates(self, batches: Iterable[np.ndarray]) -> Iterator[Event]:
        """One recording's rows, each with its score, whatever the threshold."""
        classes = self.scanner.classes
        for rows in batches:
            for start_s, end_s, low_hz, high_hz, score, number in rows.tolist():
                yield Event(start_s, end_s, classes[number], score, (low_hz, high_hz))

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
        suppressor, unended = Suppressor(self.scanner.detectors), list[Event]()
        for rows, horizon_s in batches:
            final = suppressor.push(filter(self.passes, self.candidates([rows])), horizon_s)
            next_s = dict.fromkeys(self.scanner.classes, horizon_s)
            for event in suppressor.held:
                next_s[event.label] = min(next_s[event.label], event.start_s)
            if gap_s is not None:
                bouts, final, unended = joined([*unended, *final], gap_s), [], []
                for bout in bouts:
                    (unended if may_join(bout, next_s[bout.label], gap_s) else final).append(bout)
            yield final, unended, min([*next_s.values(), *(bout.start_s for bout in unended)])
