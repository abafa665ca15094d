"""A version-2 classifier's scanner, which scores a stream's candidates whatever the thresholds."""

import functools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from foac.annotations.events import Event
from foac.detectors.detector import Detector
from foac.detectors.proposals import Candidate
from foac.streaming.cutting import Cut, Cutter, Encode, with_features
from foac.streaming.scoring import Scorer, Verifier
from foac.streaming.sketches import WIDTH, Sketcher

# The score is the scanner's, before any correction, so the rows outlast a refit.
ROW = np.dtype(
    [
        *((name, "<f8") for name in ("start_s", "end_s", "low_hz", "high_hz", "score")),
        ("number", "<i4"),  # of its class
        ("sketch", "i1", WIDTH),
    ]
)


@dataclass(frozen=True)
class Scanner:
    classes: list[str]
    cutter: Cutter
    verifier: Verifier
    sketcher: Sketcher
    peaks: np.ndarray  # the scores of the background's events, each left out of the fit
    peak_classes: np.ndarray  # their classes' numbers
    hours: float  # of that background
    # How many blocks of the classifier's features the verifier and the sketches read. None is all.
    blocks: int | None = None
    sketched_blocks: int | None = None

    @property
    def detectors(self) -> dict[str, Detector]:
        return dict(zip(self.classes, self.cutter.detectors, strict=True))

    @functools.cached_property
    def scorers(self) -> list[Scorer]:
        pairs = zip(self.cutter.detectors, self.verifier.known, strict=True)
        return [Scorer(*pair, is_alone=len(self.classes) == 1) for pair in pairs]

    def rows(
        self, cuts: Iterable[Cut], encode: Encode | None = None
    ) -> Iterator[tuple[np.ndarray, float]]:
        """Each cut's candidates, in the order in which they end, and its horizon."""
        for cut, features in with_features(cuts, encode or self.cutter.encode):
            listed = []
            if cut.found:
                features = features.astype(np.float32)
                events = map(self.event, cut.found, self.verifier.scores(features))
                each = zip(events, cut.found, self.sketcher(features), strict=True)
                listed = [
                    (e.start_s, e.end_s, *candidate.band_hz, e.score, number, sketch)
                    for e, (number, candidate), sketch in each
                ]
            rows = np.array(listed, ROW)
            yield rows[rows["end_s"].argsort(kind="stable")], cut.horizon_s

    def event(self, found: tuple[int, Candidate], verified: np.ndarray) -> Event:
        """`verified` has the verifier's score for each class."""
        number, candidate = found
        score = self.scorers[number].score(candidate, float(verified[number]))
        label = self.classes[number]
        return Event(candidate.start_s, candidate.end_s, label, score, candidate.band_hz)
