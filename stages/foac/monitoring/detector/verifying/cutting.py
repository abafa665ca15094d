"""Cuts each candidate out of the stream, alone and in its class's band, and encodes it."""

import functools
import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import soxr

from foac.audio.windows.filters import band_pass, filtered, loudest_window, quick_size
from foac.core.compute.batches import batch_size, batched
from foac.monitoring.detector.proposing.detector import Detector
from foac.monitoring.detector.proposing.proposals import Candidate, Proposer
from foac.monitoring.detector.proposing.spectrogram import Band
from foac.monitoring.detector.verifying.stillness import PERIOD_S, Stillness

_SHORTEST_S, _FADE_S = 0.25, 0.005  # of model time
_MOST_MARGIN = 16  # frames

Encode = Callable[[list[np.ndarray]], np.ndarray]
Block = tuple[np.ndarray, bool]  # mono samples at the cutter's rate, and whether they are the last


@dataclass(frozen=True)
class Windowing:
    """What a scan needs of a classifier's `WindowSettings`."""

    seconds: float
    hop_s: float
    length: int  # in samples
    model_rate_hz: int
    time_expansion: float
    high_hz: float
    is_ultrasonic: bool
    is_fixed: bool  # whether the encoder takes only windows of the whole length


@dataclass(frozen=True)
class Cut:
    """The candidates that one block completes."""

    found: list[tuple[int, Candidate]]  # with their classes' numbers
    windows: list[np.ndarray]
    places: list[int | None]  # each one's window; None if it is as its class's last steady one
    horizon_s: float  # no later candidate starts before this


@dataclass(frozen=True)
class View:
    """How the encoders hear a class."""

    rate_hz: float  # samples that they get for a second of the recording
    band_hz: Band
    is_whole: bool = False  # in a whole window with its surroundings, as `classify` hears a clip


@dataclass(frozen=True)
class Cutter:
    """Makes the encoders' windows, for examples and candidates alike."""

    windowing: Windowing
    network: Callable[[np.ndarray], np.ndarray]  # from (windows, samples) to (windows, features)
    detectors: list[Detector]
    heard_hz: Band

    @property
    def rate_hz(self) -> int:
        return self.detectors[0].spectrogram.rate_hz

    @functools.cached_property
    def views(self) -> list[View]:
        """A class that lies too high for the encoders is slowed until they hear it."""
        views, usual_hz = [], self.windowing.model_rate_hz * self.windowing.time_expansion
        for detector in self.detectors:
            own_hz = detector.spectrogram.low_hz, detector.spectrogram.high_hz
            is_high = detector.is_narrow and detector.band_hz[1] > usual_hz / 2
            rate_hz = 2 * own_hz[1] if is_high else usual_hz
            band_hz = own_hz if detector.is_narrow else self.heard_hz
            views.append(View(rate_hz, band_hz, is_whole=not detector.templates))
        return views

    def span(self, number: int, start_s: float, end_s: float) -> tuple[int, int]:
        """In samples, with a margin. It is rounded, so that classes often share one window."""
        first, end = start_s * self.rate_hz, end_s * self.rate_hz
        if self.views[number].is_whole:
            length = round(max(self.windowing.seconds * self.rate_hz, end - first))
            return (start := max(0, round((first + end - length) / 2))), start + length
        most = _MOST_MARGIN * self.detectors[number].spectrogram.hop
        grid = 2 ** int(np.log2(np.clip((end - first) / 8, 1, most)))
        return max(0, round(first / grid - 1) * grid), round(end / grid + 1) * grid

    def window(self, samples: np.ndarray, view: View) -> np.ndarray:
        """The loudest window's worth, amid zeros. A short sound gets a shorter, quicker window."""
        windowing = self.windowing
        samples, length = soxr.resample(samples, self.rate_hz, view.rate_hz), windowing.length
        if view.is_whole:
            window, taps = loudest_window(samples, length), band_pass(view.band_hz, view.rate_hz)
            return window if taps is None else filtered(window, taps).astype(np.float32)
        fade = round(_FADE_S * windowing.model_rate_hz)
        # It is cut before it is faded, so that its ends are alike however long the sound was.
        if len(samples) > (most := length - 2 * fade):
            energy = np.square(self._filtered(samples, view), dtype=float).cumsum()
            samples = samples[int((energy[most:] - energy[:-most]).argmax()) :][:most]
        samples = self._filtered(_faded(samples, fade), view)
        least = max(len(samples), _SHORTEST_S * windowing.model_rate_hz)
        while length / 2 >= least and not windowing.is_fixed:
            length //= 2
        window = np.zeros(length, np.float32)
        window[(length - len(samples)) // 2 :][: len(samples)] = samples
        return window

    def _filtered(self, samples: np.ndarray, view: View) -> np.ndarray:
        low_hz, high_hz = view.band_hz
        if low_hz <= 0 and high_hz >= min(view.rate_hz, self.rate_hz) / 2:
            return samples
        size = quick_size(len(samples))
        edges_hz = [0.9 * low_hz, low_hz, high_hz, 1.1 * high_hz]
        gains = np.interp(np.fft.rfftfreq(size, 1 / view.rate_hz), edges_hz, [0, 1, 1, 0])
        return np.fft.irfft(np.fft.rfft(samples, size) * gains, size)[: len(samples)]

    def encode(self, windows: list[np.ndarray]) -> np.ndarray:
        """(windows, features), as float16."""
        by_length = defaultdict(list)
        for index, window in enumerate(windows):
            by_length[len(window)].append(index)
        batches = [b for n, own in by_length.items() for b in batched(own, batch_size(n))]
        rows = [self.network(np.stack([windows[index] for index in batch])) for batch in batches]
        return np.concatenate(rows, dtype=np.float16)[np.concatenate(batches).argsort()]

    def memory_s(self) -> float:
        """How long a stream that begins late takes to give the whole recording's candidates."""
        is_steady = any(detector.is_steady for detector in self.detectors)
        return self._proposer(0).memory_s + is_steady * PERIOD_S

    def _proposer(self, start: int) -> Proposer:
        return Proposer(self.detectors, self.windowing.seconds, self.windowing.hop_s, start)

    def cuts(self, blocks: Iterable[Block], start: int = 0) -> Iterator[Cut]:
        """One for each block of a recording. The first block begins at its sample `start`."""
        proposer, stillness = self._proposer(start), [Stillness() for _ in self.detectors]
        margin = 2 * _MOST_MARGIN * max(detector.spectrogram.hop for detector in self.detectors)
        margin += round(self.windowing.seconds * self.rate_hz / 2)
        kept = np.empty(0, np.float32)
        for block, is_last in blocks:
            kept, found, places = np.concatenate([kept, block]), [], list[int | None]()
            windows: dict[tuple[View, int, int], tuple[int, np.ndarray]] = {}
            length_s = (start + len(kept)) / self.rate_hz
            for number, candidate in proposer.push(block, is_last):
                if candidate.end_s > length_s:
                    candidate = replace(candidate, end_s=length_s)
                times = candidate.start_s, candidate.end_s
                exact = round(times[0] * self.rate_hz), round(times[1] * self.rate_hz)
                if not kept[exact[0] - start : exact[1] - start].any():
                    continue
                found.append((number, candidate))
                has_margin = candidate.stands_out or self.views[number].is_whole
                first, end = self.span(number, *times) if has_margin else exact
                sound = kept[max(0, first - start) : end - start]
                if not candidate.stands_out and stillness[number].is_unchanged(sound, times[1]):
                    places.append(None)
                    continue
                if (key := (self.views[number], first, end)) not in windows:
                    windows[key] = len(windows), self.window(sound, key[0])
                places.append(windows[key][0])
            horizon_s = math.inf if is_last else proposer.earliest_s
            yield Cut(found, [window for _, window in windows.values()], places, horizon_s)
            dropped = max(0, round(proposer.earliest_s * self.rate_hz) - margin - start)
            kept, start = kept[dropped:], start + dropped


def with_features(cuts: Iterable[Cut], encode: Encode) -> Iterator[tuple[Cut, np.ndarray]]:
    """Of one recording. Each candidate has a row."""
    steady: dict[int, np.ndarray] = {}
    for cut in cuts:
        encoded, rows = encode(cut.windows) if cut.windows else np.empty(0), []
        for (number, candidate), place in zip(cut.found, cut.places, strict=True):
            rows.append(steady[number] if place is None else encoded[place])
            if not candidate.stands_out:
                steady[number] = rows[-1]
        yield cut, np.array(rows, np.float16)


def _faded(samples: np.ndarray, fade: int) -> np.ndarray:
    """Under a Tukey window whose slopes have `fade` samples, with as many zeros at each end."""
    count, padded = len(samples), np.zeros(len(samples) + 2 * fade)
    padded[fade:-fade] = samples
    slope = min(fade / max(1, count), 0.5) * (count - 1)
    rise = np.sin(np.pi / 2 * np.arange(math.ceil(slope)) / slope) ** 2
    padded[fade:][: len(rise)] *= rise
    padded[::-1][fade:][: len(rise)] *= rise
    return padded
