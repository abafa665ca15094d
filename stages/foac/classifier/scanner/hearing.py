"""Cuts each candidate out of the stream, alone and in its class's band, and encodes it."""

import functools
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import soxr
import torch
from scipy import fft, signal
from torch import Tensor

from foac.classifier.features import FeatureExtractor, MapExtractor
from foac.detectors.detector import Detector
from foac.detectors.proposals import Candidate, Proposer
from foac.detectors.spectrogram import Band

BLOCK_SAMPLES = 1 << 18
_SHORTEST_S, _FADE_S = 0.25, 0.005  # of model time
_MOST_MARGIN = 16  # frames

Encode = Callable[[list[np.ndarray]], Tensor]
Heard = tuple[list[tuple[int, Candidate]], Tensor]  # with their classes' numbers; their features


@dataclass(frozen=True)
class View:
    """How the encoders hear a class."""

    rate_hz: float  # samples that they get for a second of the recording
    band_hz: Band


@dataclass(frozen=True)
class Cutter:
    """Makes the encoders' windows, for examples and candidates alike."""

    extractor: FeatureExtractor
    detectors: list[Detector]
    heard_hz: Band

    @property
    def rate_hz(self) -> int:
        return self.detectors[0].spectrogram.rate_hz

    @functools.cached_property
    def unfiltered(self) -> FeatureExtractor:
        """Each class has a band of its own, so the classifier's common one is not applied."""
        windowing = self.extractor.windowing.model_copy(update={"band_hz": None})
        return replace(self.extractor, windowing=windowing)

    @functools.cached_property
    def views(self) -> list[View]:
        """A class that lies too high for the encoders is slowed until they hear it."""
        views, usual_hz = [], self.extractor.windowing.rate_hz
        for detector in self.detectors:
            own_hz = detector.spectrogram.low_hz, detector.spectrogram.high_hz
            is_high = detector.is_narrow and detector.band_hz[1] > usual_hz / 2
            rate_hz = 2 * own_hz[1] if is_high else usual_hz
            views.append(View(rate_hz, own_hz if detector.is_narrow else self.heard_hz))
        return views

    def span(self, number: int, start_s: float, end_s: float) -> tuple[int, int]:
        """In samples, with a margin. It is rounded, so that classes often share one window."""
        first, end = start_s * self.rate_hz, end_s * self.rate_hz
        most = _MOST_MARGIN * self.detectors[number].spectrogram.hop
        grid = 2 ** int(np.log2(np.clip((end - first) / 8, 1, most)))
        return max(0, round(first / grid - 1) * grid), round(end / grid + 1) * grid

    def window(self, samples: np.ndarray, view: View) -> np.ndarray:
        """The loudest window's worth, amid zeros. A short sound gets a shorter, quicker window."""
        windowing = self.extractor.windowing
        samples, length = soxr.resample(samples, self.rate_hz, view.rate_hz), windowing.length
        fade = round(_FADE_S * windowing.model_rate_hz)
        # It is cut before it is faded, so that its ends are alike however long the sound was.
        if len(samples) > (most := length - 2 * fade):
            energy = np.square(self._filtered(samples, view), dtype=float).cumsum()
            samples = samples[int((energy[most:] - energy[:-most]).argmax()) :][:most]
        taper = signal.windows.tukey(len(samples), 2 * fade / max(1, len(samples)))
        samples = self._filtered(np.pad(samples * taper, fade), view)
        least = max(len(samples), _SHORTEST_S * windowing.model_rate_hz)
        while length / 2 >= least and not isinstance(self.extractor, MapExtractor):
            length //= 2
        missing = length - len(samples)
        return np.pad(samples, (missing // 2, missing - missing // 2)).astype(np.float32)

    def _filtered(self, samples: np.ndarray, view: View) -> np.ndarray:
        low_hz, high_hz = view.band_hz
        if low_hz <= 0 and high_hz >= min(view.rate_hz, self.rate_hz) / 2:
            return samples
        size = fft.next_fast_len(len(samples), real=True)
        edges_hz = [0.9 * low_hz, low_hz, high_hz, 1.1 * high_hz]
        gains = np.interp(fft.rfftfreq(size, 1 / view.rate_hz), edges_hz, [0, 1, 1, 0])
        return fft.irfft(fft.rfft(samples, size) * gains, size)[: len(samples)]

    def encode(self, windows: list[np.ndarray]) -> Tensor:
        by_length = defaultdict(list)
        for index, window in enumerate(windows):
            by_length[len(window)].append(index)
        groups = [
            self.unfiltered.extract_batched(windows[i] for i in g) for g in by_length.values()
        ]
        return torch.cat(groups)[np.argsort(np.concatenate(list(by_length.values())))]

    def candidates(self, blocks: Iterable[np.ndarray], encode: Encode) -> Iterator[Heard]:
        """Of one recording, from mono blocks at `rate_hz`, a block's at a time."""
        windowing = self.extractor.windowing
        proposer = Proposer(self.detectors, windowing.seconds, windowing.hop_s or windowing.seconds)
        margin = 2 * _MOST_MARGIN * max(detector.spectrogram.hop for detector in self.detectors)
        kept, start = np.empty(0, np.float32), 0
        for block, is_last in _even_blocks(blocks):
            kept, found, places = np.concatenate([kept, block]), [], []
            windows: dict[tuple[View, int, int], tuple[int, np.ndarray]] = {}
            length_s = (start + len(kept)) / self.rate_hz
            for number, candidate in proposer.push(block, is_last):
                candidate = replace(candidate, end_s=min(candidate.end_s, length_s))
                times = candidate.start_s, candidate.end_s
                exact = round(times[0] * self.rate_hz), round(times[1] * self.rate_hz)
                first, end = self.span(number, *times) if candidate.stands_out else exact
                if not kept[exact[0] - start : exact[1] - start].any():
                    continue
                if (key := (self.views[number], first, end)) not in windows:
                    windows[key] = (
                        len(windows),
                        self.window(kept[first - start : end - start], key[0]),
                    )
                found.append((number, candidate))
                places.append(windows[key][0])
            if found:
                yield found, encode([window for _, window in windows.values()])[places]
            dropped = max(0, round(proposer.earliest_s * self.rate_hz) - margin - start)
            kept, start = kept[dropped:], start + dropped


def _even_blocks(blocks: Iterable[np.ndarray]) -> Iterator[tuple[np.ndarray, bool]]:
    """Blocks of one size, so that no rounding depends on the source. The flag marks the last."""
    waiting = np.empty(0, np.float32)
    for block in blocks:
        waiting = np.concatenate([waiting, block])
        while len(waiting) > BLOCK_SAMPLES:
            yield waiting[:BLOCK_SAMPLES], False
            waiting = waiting[BLOCK_SAMPLES:]
    yield waiting, True
