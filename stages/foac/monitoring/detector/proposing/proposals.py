"""Turns a stream of samples into each class's candidates, wherever its blocks are cut."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from foac.monitoring.detector.proposing.detector import CHANCE, Detector
from foac.monitoring.detector.proposing.filters import running_max
from foac.monitoring.detector.proposing.frame_scores import FrameScorer, FrameStream
from foac.monitoring.detector.proposing.spectrogram import BANDS, FAINTEST, NOISE, Band, runs

_LINK, _LEAST = 0.06, 0.1  # a run of frames is all above the first chance, and reaches the second
_EDGE = 0.45  # of a run's highest chance: it is trimmed to the frames above that
_LONGER, _SHORTER = 1.2, 0.6  # how far a call may go beyond the longest and the shortest example
_CLICK_S = 0.03
_MATCH = CHANCE + 0.1  # a correlation that is proposed by itself
# So long after a run, windows fall on the recording's own grid, wherever the stream began.
_REGULAR_S = 30.0


@dataclass(frozen=True)
class Candidate:
    start_s: float
    end_s: float
    band_hz: Band
    logit: float  # of its frames
    correlation: float  # with the nearest example
    stands_out: bool = True  # if not, it is a window of a steady class between its other candidates


class Proposer:
    """All classes' first stage, for one recording. Classes with equal spectrograms share one.

    The stream may begin at a later sample, `start`. Its candidates are those of the whole
    recording once `memory_s` has passed.
    """

    def __init__(
        self, detectors: list[Detector], window_s: float, hop_s: float, start: int = 0
    ) -> None:
        self._streams = {d.spectrogram: FrameStream(d.spectrogram, start) for d in detectors}
        self._trackers = [
            _Tracker(d, window_s, hop_s, self._streams[d.spectrogram].first) for d in detectors
        ]
        self.memory_s = max(stream.memory_s for stream in self._streams.values())
        self.memory_s += 6 * max(detector.longest_s for detector in detectors)
        if any(detector.is_steady for detector in detectors):
            self.memory_s += _REGULAR_S + 2 * window_s

    def push(self, samples: np.ndarray, is_last: bool) -> list[tuple[int, Candidate]]:
        """The candidates that are now complete, each with its class's number.

        Those of one class come in the order of their ends.
        """
        frames = {key: stream.push(samples, is_last) for key, stream in self._streams.items()}
        return [
            (number, candidate)
            for number, tracker in enumerate(self._trackers)
            for candidate in tracker.push(*frames[tracker.detector.spectrogram], is_last)
        ]

    @property
    def earliest_s(self) -> float:
        """No later candidate starts before this."""
        return min(tracker.earliest_s for tracker in self._trackers)


class _Tracker:
    """One class's candidates: runs of likely frames, good matches, and windows if it is steady.

    Frames are counted from the start of the recording.
    """

    def __init__(self, detector: Detector, window_s: float, hop_s: float, first: int) -> None:
        self.detector, self._scorer = detector, FrameScorer(detector)
        step_s = self._step_s = detector.spectrogram.step_s
        # With a little to spare, so that the encoders' window has no silent end.
        self._window, self._hop = round(window_s / step_s) + 2, max(2, round(hop_s / step_s))
        doubt = 2 if len(detector.templates) == 1 else 1  # one call shows no range of lengths
        self._shortest = _SHORTER / doubt * min(detector.shortest_s / step_s, 60)
        self._longest, self._pause = round(_LONGER * doubt * detector.longest_s / step_s) + 1, 0
        if detector.network is None:  # a clip says little about how long its sound may be
            self._shortest = min(self._shortest, 6) / 2
            self._longest += self._longest // 2
            self._pause = round((detector.pause_s + detector.typical_s / 10) / step_s)
        self._reach = max((max(t.before, t.after) for t in detector.templates), default=0) + 1
        self._rows, self._first = np.empty((0, BANDS + 3), np.float32), first
        self._start = self._last_end = first  # of the stream, and of its last run
        self._runs: list[tuple[int, int]] = []  # those that a match may still overlap
        self._held: list[Candidate] = []  # until no match can end before them
        self._after_runs = self._after_matches = self._after_windows = first  # the first not done
        if not detector.templates:
            self._after_windows += -first % self._hop
        self._inside = np.zeros(BANDS, np.float32)
        low_hz, high_hz = detector.band_hz
        self._inside[detector.spectrogram.bands_of((low_hz / 1.1, high_hz * 1.1))] = 1
        self.earliest_s = 0.0

    def push(self, power: np.ndarray, over_floor: np.ndarray, is_last: bool) -> list[Candidate]:
        self._rows = np.concatenate([self._rows, self._scorer.push(power, over_floor, is_last)])
        end = self._first + len(self._rows)
        new = [part for run in self._ended_runs(end, is_last) for part in self._calls_in(*run)]
        if self.detector.network is None:
            new = [self._sounding(*run) for run in new]
        self._runs += new
        matches, doubtful = self._matches(end, is_last)
        found = [*self._held, *(self._candidate(*span) for span in [*new, *matches])]
        if not self.detector.templates:  # with no example to go by, no run stands for a window
            found += [
                self._candidate(*self._trimmed(*w), False) for w in self._windows([], is_last)
            ]
        elif self.detector.is_steady:
            found += [self._candidate(*span, False) for span in self._windows(new, is_last)]
        else:
            self._after_windows = end
        self._last_end = max([self._last_end, *(stop for _, stop in new)])
        found.sort(key=lambda candidate: (candidate.end_s, candidate.start_s))
        due_s = (min((high for _, high in doubtful), default=math.inf) - 1) * self._step_s
        if not self.detector.templates and not is_last:  # it is heard with half a window after it
            due_s = (min(end - self._window / 2, self._after_windows) - 1) * self._step_s
        self._held = [candidate for candidate in found if candidate.end_s > due_s]
        self.earliest_s = min([self._earliest_s(end, doubtful), *(c.start_s for c in self._held)])
        first = max(self._start, min(self._after_matches - self._reach, self._after_windows))
        self._rows, self._first = self._rows[first - self._first :], first
        self._runs = [run for run in self._runs if run[1] > first]
        return found[: len(found) - len(self._held)]

    def _earliest_s(self, end: int, doubtful: list[tuple[int, int]]) -> float:
        """Where a run, a window or a match that is yet to come may start."""
        unseen = end if self.detector.is_steady else end - self._reach
        if self.detector.network is not None:  # its runs rule out every match that they touch
            unseen = max(unseen, self._last_end)
        first = min(self._after_runs, self._after_windows, unseen, *(low for low, _ in doubtful))
        return (first - 0.5 - (not self.detector.templates) * self._window / 2) * self._step_s

    def _at(self, first: int, end: int) -> np.ndarray:
        return self._rows[first - self._first : end - self._first]

    def _chances(self, first: int, end: int) -> np.ndarray:
        return (1 + np.tanh(self._at(first, end)[:, BANDS] / 2)) / 2

    def _ended_runs(self, end: int, is_last: bool) -> Iterator[tuple[int, int]]:
        """A run that goes on is cut at a dip, so that nothing waits for long."""
        spans = runs(self._chances(self._after_runs, end) > _LINK) + self._after_runs
        apart = spans[1:, 0] - spans[:-1, 1] > self._pause
        firsts, stops = (
            (spans[np.r_[True, apart], 0], spans[np.r_[apart, True], 1]) if len(spans) else ([], [])
        )
        for first, stop in zip(firsts, stops, strict=True):
            while stop - first > 3 * self._longest:
                cut = self._dip(first + self._longest, first + 3 * self._longest)
                yield first, cut
                first = cut + int((self._chances(cut, stop) > _LINK).argmax())
            if not is_last and end - stop <= self._pause:
                self._after_runs = first
                return
            yield first, stop
        self._after_runs = end

    def _dip(self, first: int, end: int) -> int:
        return first + int(self._at(first, end)[:, BANDS].argmin())

    def _calls_in(self, first: int, end: int) -> Iterator[tuple[int, int]]:
        """The run, trimmed. One that is too long for a call is split at its deepest dip."""
        if (chances := self._chances(first, end)).max() < _LEAST:
            return
        likely = np.flatnonzero(chances > _EDGE * chances.max())
        first, end = first + int(likely[0]), first + int(likely[-1]) + 1
        has_dip = len(likely) < end - first
        if end - first <= (self._longest if has_dip else 5 * self._longest // 3):
            if end - first >= self._shortest:
                yield first, end
            return
        margin = max(1, int(self._shortest / 2) if self.detector.network else self._longest // 4)
        if self.detector.is_steady:
            margin = max(1, self._longest // 2)
        cut = self._dip(first + margin, end - margin + 1)
        yield from self._calls_in(first, cut)
        yield from self._calls_in(cut, end)

    def _sounding(self, first: int, end: int) -> tuple[int, int]:
        """The run without the faint ends that smoothing adds, so that it is cut as a clip is."""
        bands = self.detector.spectrogram.bands_of(self.detector.band_hz)
        excess = (self._at(first, end)[:, :BANDS][:, bands] - 4 * NOISE).clip(0).mean(axis=1)
        loud = np.flatnonzero(excess >= FAINTEST * excess.max())
        return first + int(loud[0]), first + int(loud[-1]) + 1

    def _trimmed(self, first: int, end: int) -> tuple[int, int]:
        """A window without its quiet ends, if anything in it stands out."""
        return self._sounding(first, end) if self._chances(first, end).max() > 0.5 else (first, end)

    def _matches(
        self, end: int, is_last: bool
    ) -> tuple[list[tuple[int, int]], list[tuple[int, int]]]:
        """Where an example matches well, and no run already stands for that sound.

        The second list has those that a later run or a better match may still rule out.
        """
        first, best = self._after_matches, self._rows[:, BANDS + 1]
        self._after_matches = max(first, end if is_last else self._after_runs - self._reach)
        sure, doubtful = list[tuple[int, int]](), list[tuple[int, int]]()
        if self.detector.is_steady or not (is_peak := best > _MATCH).any():
            return sure, doubtful
        reach = min(self._reach, round(self.detector.typical_s / self._step_s / 2))
        is_peak &= best == running_max(best, reach)
        for middle in (first + np.flatnonzero(is_peak[first - self._first :])).tolist():
            template = self.detector.templates[int(self._rows[middle - self._first, BANDS + 2])]
            low, high = max(self._start, middle - template.before), middle + template.after
            high = min(high, end) if is_last else high
            # With no network, a long run may be many sounds, of which the match is one.
            least = 0 if self.detector.network else 0.5
            if not any(
                min(high, b) - max(low, a) > least * (max(high, b) - min(low, a))
                for a, b in self._runs
                if a < high and low < b
            ):
                (sure if middle < self._after_matches else doubtful).append((low, high))
        return sure, doubtful

    def _windows(self, new: list[tuple[int, int]], is_last: bool) -> Iterator[tuple[int, int]]:
        last_end = self._last_end
        for first, end in [*new, (self._after_runs, None)]:
            while self._after_windows + self._window <= first:
                yield self._after_windows, self._after_windows + self._window
                self._after_windows += self._hop
                if (self._after_windows - last_end) * self._step_s > _REGULAR_S:
                    self._after_windows -= self._after_windows % self._hop
            # What is left is skipped if it is short, unless it is the whole recording.
            least = self._window / 2 if self._after_windows or end is not None else 1
            if (end is not None or is_last) and first - self._after_windows >= least:
                yield self._after_windows, first
            self._after_windows, last_end = end or self._after_windows, end or last_end

    def _candidate(self, first: int, end: int, stands_out: bool = True) -> Candidate:
        rows, spectrogram = self._at(first, end), self.detector.spectrogram
        low_hz, high_hz = self.detector.band_hz
        if stands_out:
            low_hz, high_hz = spectrogram.band_of(rows[:, :BANDS] * self._inside) or (
                low_hz,
                high_hz,
            )
        spare = 0.0
        # With no example to go by, a run is taken for the loudest part of a call, or for a click.
        if stands_out and not self.detector.templates and len(rows) * self._step_s > _CLICK_S:
            spare = max(0.0, math.sqrt(len(rows) * self._window) - len(rows)) / 2
        return Candidate(
            max(0.0, float(first - 0.5 - spare) * self._step_s),
            float(end - 0.5 + spare) * self._step_s,
            (low_hz, high_hz),
            float(np.interp(0.7 * (len(rows) - 1), np.arange(len(rows)), np.sort(rows[:, BANDS]))),
            float(rows[:, BANDS + 1].max()),
            stands_out,
        )
