"""A classifier's scanner, which scores a stream's candidates whatever the thresholds."""

import functools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from foac.monitoring.detector.proposing.detector import Detector
from foac.monitoring.detector.proposing.proposals import Candidate
from foac.monitoring.detector.verifying.cutting import Cut, Cutter, Encode, with_features
from foac.monitoring.detector.verifying.scoring import Scorer, Verifier
from foac.monitoring.detector.verifying.sketches import WIDTH, Sketcher
from foac.monitoring.labels.events import Event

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
                each = cut.found, self.verifier.scores(features), self.sketcher(features)
                for (number, candidate), verified, sketch in zip(*each, strict=True):
                    # Classes with no templates all propose the same, so the nearest takes it.
                    if self.cutter.detectors[number].templates or verified.argmax() == number:
                        e = self.event((number, candidate), verified)
                        listed.append(
                            (e.start_s, e.end_s, *candidate.band_hz, e.score, number, sketch)
                        )
            rows = np.array(listed, ROW)
            yield rows[rows["end_s"].argsort(kind="stable")], cut.horizon_s

    def event(self, found: tuple[int, Candidate], verified: np.ndarray) -> Event:
        """`verified` has the verifier's score for each class."""
        number, candidate = found
        score = self.scorers[number].score(candidate, float(verified[number]))
        label = self.classes[number]
        return Event(candidate.start_s, candidate.end_s, label, score, candidate.band_hz)
