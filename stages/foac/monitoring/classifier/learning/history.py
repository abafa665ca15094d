"""What a classifier keeps of one class's verdicts, so that they count in every later refit."""

import zlib
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from foac.monitoring.detector.verifying.sketches import WIDTH
from foac.monitoring.labels.events import is_same_sound

_MOST_SAMPLED = 500

# Classifier files hold these field names. A score is the scanner's, before any correction.
_RECORDING, _SCORE, _SKETCH = ("recording", "<i8"), ("score", "<f4"), ("sketch", "i1", WIDTH)
VERDICT = np.dtype(
    [_RECORDING, ("start_s", "<f8"), ("end_s", "<f8"), ("is_right", "?"), _SCORE, _SKETCH]
)
SCORED, SAMPLED = np.dtype([_RECORDING, _SCORE]), np.dtype([_RECORDING, _SKETCH])


def recording_id(sha256: str) -> int:
    """A recording is known by its content, so that it may move."""
    return int(sha256[:15], 16)


@dataclass(frozen=True)
class History:
    """The verdicts, and what else the detector proposed in their recordings.

    It comes out the same whether verdicts are given at once or in rounds.
    """

    verdicts: np.ndarray = field(default_factory=partial(np.empty, 0, VERDICT))
    scored: np.ndarray = field(default_factory=partial(np.empty, 0, SCORED))  # every candidate
    sampled: np.ndarray = field(default_factory=partial(np.empty, 0, SAMPLED))  # some of them

    def with_verdicts(
        self, recording: int, candidates: np.ndarray, judged: list[tuple[int, bool | None]]
    ) -> "History":
        """`judged` has rows of one recording's `candidates`, each with whether it is right.

        None takes an earlier verdict back.
        """
        own = self.verdicts[self.verdicts["recording"] == recording]
        for index, is_right in judged:
            own = own[~_is_same(own, candidates["start_s"][index], candidates["end_s"][index])]
            if is_right is not None:
                new = _rows(VERDICT, candidates[[index]], recording=recording, is_right=is_right)
                own = np.r_[own, new]
        candidates = candidates if len(own) else candidates[:0]
        verdicts, scored, sampled = (
            np.r_[old[old["recording"] != recording], new]
            for old, new in [
                (self.verdicts, own),
                (self.scored, _rows(SCORED, candidates, recording=recording)),
                (self.sampled, _rows(SAMPLED, candidates, recording=recording)),
            ]
        )
        lots = np.array([zlib.crc32(row.tobytes()) for row in sampled], int)
        return History(
            verdicts[np.lexsort((verdicts["start_s"], verdicts["recording"]))],
            scored[scored["recording"].argsort(kind="stable")],
            sampled[lots.argsort(kind="stable")[:_MOST_SAMPLED]],
        )

    def find(self, recording: int, start_s: float, end_s: float) -> int | None:
        """The row of the verdict on a sound."""
        is_own = self.verdicts["recording"] == recording
        rows = np.flatnonzero(is_own)[_is_same(self.verdicts[is_own], start_s, end_s)]
        return int(rows[0]) if len(rows) else None


def _is_same(rows: np.ndarray, start_s: float, end_s: float) -> np.ndarray:
    return is_same_sound((rows["start_s"], rows["end_s"]), (start_s, end_s))


def _rows(kind: np.dtype, candidates: np.ndarray, **given: int) -> np.ndarray:
    rows = np.empty(len(candidates), kind)
    for name in kind.names or ():
        rows[name] = given[name] if name in given else candidates[name]
    return rows
