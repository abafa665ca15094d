"""A classifier's scanner, which scores a stream's candidates whatever the thresholds."""

import math
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from foac.core.compute.threads import thread_count
from foac.monitoring.detector.detector import Detector, score_of
from foac.monitoring.detector.proposing.matching import Matcher
from foac.monitoring.detector.proposing.proposals import ROW, Proposer
from foac.monitoring.detector.verifying.cutting import MARGIN_S, Cutter
from foac.monitoring.detector.verifying.heads import Head
from foac.monitoring.detector.verifying.stillness import PERIOD_S
from foac.monitoring.detector.verifying.verifier import Hearing, verified

Block = tuple[np.ndarray, bool]  # mono samples at the cutter's rate, and whether they are the last
Overlap = Callable[[Iterator], Iterator]


@dataclass(frozen=True)
class Scanner:
    detectors: dict[str, Detector]  # by class, in order
    matcher: Matcher
    cutter: Cutter
    head: Head | None = None  # for the classes that the encoders check

    @property
    def classes(self) -> list[str]:
        return list(self.detectors)

    def memory_s(self) -> float:
        """How long a stream that begins late takes to give the whole recording's candidates."""
        is_steady = any(detector.is_steady for detector in self.detectors.values())
        return self._proposer(0).memory_s + is_steady * PERIOD_S

    def _proposer(self, start: int) -> Proposer:
        windowing, detectors = self.cutter.windowing, list(self.detectors.values())
        return Proposer(detectors, self.matcher, windowing.seconds, windowing.hop_s, start)

    def rows(
        self, blocks: Iterable[Block], start: int = 0, overlapped: Overlap = iter
    ) -> Iterator[tuple[np.ndarray, float]]:
        """Each block's candidates, and the time before which no later one starts.

        The first block begins at the recording's sample `start`. `overlapped` may let one step
        work ahead of the next.
        """
        for unchecked, checked, features, horizon_s in self.heard(blocks, start, overlapped):
            yield self.scored(unchecked, checked, features), horizon_s

    def scored(
        self, unchecked: np.ndarray, checked: np.ndarray, features: np.ndarray
    ) -> np.ndarray:
        """In the order of their ends."""
        detectors, rows = list(self.detectors.values()), unchecked.copy()
        if self.head is not None:
            rows = np.concatenate([rows, verified(checked, features, detectors, self.head)])
        biases = np.array([detector.bias for detector in detectors])
        rows["score"] = score_of(rows["score"] + biases[rows["number"]])
        return rows[rows["end_s"].argsort(kind="stable")]

    def heard(
        self, blocks: Iterable[Block], start: int = 0, overlapped: Overlap = iter
    ) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray, float]]:
        """For each block, what `Hearing.split` gives, and the horizon."""
        detectors, rate_hz = list(self.detectors.values()), self.cutter.rate_hz
        hearing, windowing = Hearing(detectors, self.cutter), self.cutter.windowing
        # A candidate waits until the encoders can hear what follows it.
        checks = [detector.check for detector in detectors if detector.check]
        margin_s = bool(checks) * MARGIN_S / windowing.time_expansion
        margin_s += max((check.around_s for check in checks), default=0)
        margin_s += any(check.is_whole for check in checks) * windowing.seconds / 2
        kept, waiting = np.empty(0, np.float32), np.empty(0, ROW)
        for (block, is_last), new, next_s in overlapped(self._proposed(blocks, start, overlapped)):
            kept, waiting = np.concatenate([kept, block]), np.concatenate([waiting, new])
            heard_s = (start + len(kept)) / rate_hz
            is_due = is_last | (waiting["end_s"] + margin_s <= heard_s)
            rows, waiting = waiting[is_due], waiting[~is_due]
            rows["end_s"] = rows["end_s"].clip(max=heard_s)
            spans = ((rows[name] * rate_hz).astype(int) - start for name in ("start_s", "end_s"))
            sounds = (kept[max(0, first) : end] for first, end in zip(*spans, strict=True))
            rows = rows[np.array([sound[:1].any() or sound.any() for sound in sounds], bool)]
            horizon_s = float(waiting["start_s"].min(initial=next_s))
            yield *hearing.split(rows, kept, start), math.inf if is_last else horizon_s
            dropped = min(len(kept), max(0, round((horizon_s - margin_s) * rate_hz) - 1 - start))
            kept, start = kept[dropped:], start + dropped

    def _proposed(
        self, blocks: Iterable[Block], start: int, overlapped: Overlap
    ) -> Iterator[tuple[Block, np.ndarray, float]]:
        proposer, threads = self._proposer(start), min(thread_count(), len(self.detectors))
        with ThreadPoolExecutor(threads) as pool:
            each = pool.map if threads > 1 and overlapped is not iter else map
            framed = ((block, proposer.frames(*block, each)) for block in blocks)
            for block, frames in overlapped(framed):
                yield block, proposer.rows(frames, block[1], each), proposer.earliest_s
