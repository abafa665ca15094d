"""Turns a stream of samples into each class's candidates, wherever its blocks are cut."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import ndimage, special

from foac.detectors.calls import FAINTEST
from foac.detectors.detector import CHANCE, Detector
from foac.detectors.spectrogram import BANDS, NOISE, Band, NoiseFloor, Spectrogram, runs
from foac.detectors.templates import correlations

_CONTEXT = 56  # frames on either side that a frame's scores depend on; an even number
_LINK, _LEAST = 0.06, 0.1  # a run of frames is all above the first chance, and reaches the second
_EDGE = 0.45  # of a run's highest chance: it is trimmed to the frames above that
_LONGER, _SHORTER = 1.2, 0.6  # how far a call may go beyond the longest and the shortest example
_RISE_DB, _DB_A_LOGIT = 5.0, 1.0  # with no network: the rise in level that has an even chance
_NEIGHBOURS = 7  # bands whose mean shows whether anything sounds
_MATCH = CHANCE + 0.1  # a correlation that is proposed by itself


@dataclass(frozen=True)
class Candidate:
    start_s: float
    end_s: float
    band_hz: Band
    logit: float  # of its frames
    correlation: float  # with the nearest example
    stands_out: bool = True  # if not, it is a window of a steady class between its other candidates


class Proposer:
    """All classes' first stage, for one recording. Classes with equal spectrograms share one."""

    def __init__(self, detectors: list[Detector], window_s: float, hop_s: float) -> None:
        self._streams = {d.spectrogram: _Frames(d.spectrogram) for d in detectors}
        self._trackers = [_Tracker(detector, window_s, hop_s) for detector in detectors]

    def push(self, samples: np.ndarray, is_last: bool) -> list[tuple[int, Candidate]]:
        """The candidates that are now complete, each with its class's number."""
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


class _Frames:
    def __init__(self, spectrogram: Spectrogram) -> None:
        self._spectrogram, self._floor = spectrogram, NoiseFloor(spectrogram.step_s)
        self._samples = np.zeros(spectrogram.size // 2, np.float32)

    def push(self, samples: np.ndarray, is_last: bool) -> tuple[np.ndarray, np.ndarray]:
        """The new frames' power, and those that are now known over the floor."""
        ending = np.zeros(is_last * self._spectrogram.size // 2, np.float32)
        waiting = np.concatenate([self._samples, samples, ending])
        power = self._spectrogram.frames(waiting)
        self._samples = waiting[len(power) * self._spectrogram.hop :]
        return power, self._floor.push(power, is_last)


class _Scorer:
    """Scores frames as soon as their context is there."""

    def __init__(self, detector: Detector) -> None:
        self._detector, spectrogram = detector, detector.spectrogram
        self._bands = spectrogram.bands_of(detector.band_hz)
        self._widths = np.diff(spectrogram.edges_hz)[1:][self._bands].astype(np.float32)
        self._usual = NoiseFloor(spectrogram.step_s, bands=1, quantile=0.4)
        self._smoothing = 1 + 2 * int(min(detector.typical_s / spectrogram.step_s, 60) / 12)
        self._waiting = self._quiet(_CONTEXT)

    @staticmethod
    def _quiet(count: int) -> np.ndarray:
        """Frames of bands, and then the band's level against its usual one."""
        return np.full((count, BANDS + 1), [NOISE] * BANDS + [1], np.float32)

    def push(self, power: np.ndarray, over_floor: np.ndarray, is_last: bool) -> np.ndarray:
        """A row for each frame: its bands, its logit, its best correlation, and that template."""
        levels = self._usual.push((power[:, self._bands] @ self._widths)[:, None], is_last)
        frames = np.concatenate([self._waiting, np.c_[over_floor, levels]])
        count = len(frames) - _CONTEXT if is_last else (len(frames) - 2 * _CONTEXT) // 2 * 2
        self._waiting = frames[max(0, count) :]
        if count <= 0:
            return np.empty((0, BANDS + 3), np.float32)
        end = count + count % 2 + 2 * _CONTEXT
        frames = np.concatenate([frames, self._quiet(is_last * (_CONTEXT + 1))])[:end]
        bands, levels = np.ascontiguousarray(frames[:, :BANDS]), frames[:, BANDS]
        if (network := self._detector.network) is not None:
            logits = np.minimum(self._smoothed(network.logits(bands)), self._most(bands))
        else:
            logits = (10 * np.log10(self._smoothed(levels) + 1e-9) - _RISE_DB) / _DB_A_LOGIT
        found = correlations(self._detector.templates, bands)
        rows = np.c_[bands, logits, found.max(axis=0), found.argmax(axis=0)].astype(np.float32)
        return rows[_CONTEXT:][:count]

    def _most(self, bands: np.ndarray) -> np.ndarray:
        """The highest logit that each frame may have: there is no call where nothing sounds.

        A network doesn't learn that from examples whose calls leave few gaps.
        """
        power = ndimage.uniform_filter(bands[:, self._bands], (self._smoothing, _NEIGHBOURS))
        loudest = ndimage.maximum_filter1d(power.max(axis=1), self._smoothing)
        return 30 * np.log10(loudest.clip(1e-9) / (3 * NOISE))

    def _smoothed(self, values: np.ndarray) -> np.ndarray:
        return np.convolve(values, np.ones(self._smoothing) / self._smoothing, "same")


class _Tracker:
    """One class's candidates: runs of likely frames, good matches, and windows if it is steady.

    Frames are counted from the start of the recording.
    """

    def __init__(self, detector: Detector, window_s: float, hop_s: float) -> None:
        self.detector, self._scorer = detector, _Scorer(detector)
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
        self._reach = max(max(t.before, t.after) for t in detector.templates) + 1
        self._rows, self._first = np.empty((0, BANDS + 3), np.float32), 0
        self._runs: list[tuple[int, int]] = []  # those that a match may still overlap
        self._after_runs = self._after_matches = self._after_windows = 0  # the first frame not done

    @property
    def earliest_s(self) -> float:
        return (self._first - 1) * self._step_s

    def push(self, power: np.ndarray, over_floor: np.ndarray, is_last: bool) -> list[Candidate]:
        self._rows = np.concatenate([self._rows, self._scorer.push(power, over_floor, is_last)])
        end = self._first + len(self._rows)
        new = [part for run in self._ended_runs(end, is_last) for part in self._calls_in(*run)]
        if self.detector.network is None:
            new = [self._sounding(*run) for run in new]
        self._runs += new
        found = [self._candidate(*span) for span in [*new, *self._matches(end, is_last)]]
        if self.detector.is_steady:
            found += [self._candidate(*span, False) for span in self._windows(new, is_last)]
        else:
            self._after_windows = end
        first = max(0, min(self._after_matches - self._reach, self._after_windows))
        self._rows, self._first = self._rows[first - self._first :], first
        self._runs = [run for run in self._runs if run[1] > first]
        return found

    def _at(self, first: int, end: int) -> np.ndarray:
        return self._rows[first - self._first : end - self._first]

    def _chances(self, first: int, end: int) -> np.ndarray:
        return special.expit(self._at(first, end)[:, BANDS])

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

    def _matches(self, end: int, is_last: bool) -> Iterator[tuple[int, int]]:
        """Where an example matches well, and no run already stands for that sound."""
        first, stop = self._after_matches, end if is_last else self._after_runs - self._reach
        if stop <= first:
            return
        self._after_matches, best = stop, self._rows[:, BANDS + 1]
        reach = min(self._reach, round(self.detector.typical_s / self._step_s / 2))
        is_peak = (best > (np.inf if self.detector.is_steady else _MATCH)) & (
            best == ndimage.maximum_filter1d(best, 2 * reach + 1)
        )
        peaks = first + np.flatnonzero(is_peak[first - self._first : stop - self._first])
        for middle in peaks.tolist():
            template = self.detector.templates[int(self._rows[middle - self._first, BANDS + 2])]
            low, high = max(0, middle - template.before), min(end, middle + template.after)
            # With no network, a long run may be many sounds, of which the match is one.
            least = 0 if self.detector.network else 0.5
            if not any(
                min(high, b) - max(low, a) > least * (max(high, b) - min(low, a))
                for a, b in self._runs
            ):
                yield low, high

    def _windows(self, new: list[tuple[int, int]], is_last: bool) -> Iterator[tuple[int, int]]:
        for first, end in [*new, (self._after_runs, None)]:
            while self._after_windows + self._window <= first:
                yield self._after_windows, self._after_windows + self._window
                self._after_windows += self._hop
            # What is left is skipped if it is short, unless it is the whole recording.
            least = self._window / 2 if self._after_windows or end is not None else 1
            if (end is not None or is_last) and first - self._after_windows >= least:
                yield self._after_windows, first
            self._after_windows = end or self._after_windows

    def _candidate(self, first: int, end: int, stands_out: bool = True) -> Candidate:
        rows, spectrogram = self._at(first, end), self.detector.spectrogram
        low_hz, high_hz = self.detector.band_hz
        if stands_out:
            inside = np.zeros(BANDS, bool)
            inside[spectrogram.bands_of((low_hz / 1.1, high_hz * 1.1))] = True
            low_hz, high_hz = spectrogram.band_of(rows[:, :BANDS] * inside) or (low_hz, high_hz)
        return Candidate(
            max(0.0, float(first - 0.5) * self._step_s),
            float(end - 0.5) * self._step_s,
            (low_hz, high_hz),
            float(np.quantile(rows[:, BANDS], 0.7)),
            float(rows[:, BANDS + 1].max()),
            stands_out,
        )
