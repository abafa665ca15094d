"""From candidates to events: what verdicts have taught, the thresholds, and one event a sound."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from foac.annotations.events import Event
from foac.streaming.bouts import Bouts
from foac.streaming.correction import Correction
from foac.streaming.joining import joined, may_join
from foac.streaming.scanner import Scanner
from foac.streaming.scoring import score_of
from foac.streaming.suppression import Suppressor


class Corrector:
    """For one recording, whose candidates come in order."""

    def __init__(self, classes: list[str], corrections: dict[str, Correction]) -> None:
        self._classes = classes
        self._corrections = {classes.index(label): own for label, own in corrections.items()}
        self._bouts = {number: Bouts(own.bout_weight) for number, own in self._corrections.items()}

    def scores(self, rows: np.ndarray) -> np.ndarray:
        scores = rows["score"].copy()
        for number, correction in self._corrections.items():
            if (own := rows["number"] == number).any():
                logits = self._bouts[number].push(rows["end_s"][own], correction.logits(rows[own]))
                scores[own] = score_of(logits)
        return scores

    def events(self, rows: np.ndarray) -> Iterator[Event]:
        listed = rows[["start_s", "end_s", "number", "score", "low_hz", "high_hz"]].tolist()
        for row, score in zip(listed, self.scores(rows).tolist(), strict=True):
            start_s, end_s, number, uncorrected, low_hz, high_hz = row
            label = self._classes[number]
            yield Event(start_s, end_s, label, score, (low_hz, high_hz), uncorrected=uncorrected)


@dataclass(frozen=True)
class Finder:
    """All of a classifier that `listen` and a bundle need."""

    scanner: Scanner
    corrections: dict[str, Correction]
    thresholds: dict[str, float]

    def events(
        self, batches: Iterable[tuple[np.ndarray, float]], gap_s: float | None = None
    ) -> Iterator[tuple[list[Event], list[Event], float]]:
        """For each batch and horizon of one recording, the events that are now final.

        With `gap_s` they are bouts. With them come the bouts that may yet go on, and the time
        before which nothing later starts.
        """
        corrector = Corrector(self.scanner.classes, self.corrections)
        suppressor, unended = Suppressor(self.scanner.detectors), list[Event]()
        for rows, horizon_s in batches:
            accepted = (e for e in corrector.events(rows) if e.score > self.thresholds[e.label])
            final = suppressor.push(accepted, horizon_s)
            next_s = dict.fromkeys(self.scanner.classes, horizon_s)
            for event in suppressor.held:
                next_s[event.label] = min(next_s[event.label], event.start_s)
            if gap_s is not None:
                bouts, final, unended = joined([*unended, *final], gap_s), [], []
                for bout in bouts:
                    (unended if may_join(bout, next_s[bout.label], gap_s) else final).append(bout)
            yield final, unended, min([*next_s.values(), *(bout.start_s for bout in unended)])
