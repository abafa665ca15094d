"""From a recording to a mono waveform at the model's sample rate."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

import numpy as np
import soxr

from foac.audio.channels import Mixer
from foac.audio.offset import without_offset
from foac.audio.recordings import FileRecording

_OFFSET_FRAME = 800  # samples after resampling: 50 ms at 16 kHz


@dataclass(frozen=True)
class Waveform:
    samples: np.ndarray  # float32, mono, nominally within ±1
    notes: tuple[str, ...]  # what the user should know about how it was read


def read_audio(path: Path, rate_hz: int) -> Waveform:
    """Decode a whole file. Its content decides the format, not its name."""
    recording = FileRecording(path)
    resampler = MonoResampler(recording.rate_hz, rate_hz)
    samples = np.concatenate(list(resampler(recording.blocks())))
    return Waveform(samples, recording.notes + resampler.notes())


class MonoResampler:
    """Mixes blocks of (frames, channels) down, takes out any offset, and resamples them."""

    def __init__(self, from_hz: float, to_hz: float) -> None:
        self.from_hz, self.to_hz = from_hz, to_hz
        self.mixer = Mixer(from_hz)
        self._energy_in = self._energy_out = 0.0

    def __call__(self, blocks: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
        frame = round(_OFFSET_FRAME * self.from_hz / self.to_hz)
        mono = without_offset(self.mixer(blocks), max(1, frame))
        if self.from_hz == self.to_hz:
            yield from mono
            return
        stream = soxr.ResampleStream(self.from_hz, self.to_hz, 1)
        for samples in chain(mono, [np.empty(0, np.float32)]):
            resampled = stream.resample_chunk(samples, last=not len(samples))
            self._energy_in += _energy(samples) / self.from_hz
            self._energy_out += _energy(resampled) / self.to_hz
            yield resampled

    def notes(self, above_band_remedy: str = "", needed_hz: float = math.inf) -> tuple[str, ...]:
        """What the user should know about the blocks so far.

        A low sample rate gets no note if it reaches `needed_hz`.
        """
        notes = list(self.mixer.notes)
        if self.from_hz < min(self.to_hz, 2 * needed_hz):
            notes.append(
                f"upsampled from {self.from_hz:g} Hz, so it is empty above {self.from_hz / 2:g} Hz"
            )
        elif self._energy_out < 0.1 * self._energy_in:
            note = f"most of its energy lies above the model's band (0 to {self.to_hz / 2:g} Hz)"
            notes.append(f"{note}. {above_band_remedy}" if above_band_remedy else note)
        return tuple(notes)


def _energy(samples: np.ndarray) -> float:
    return float(np.square(samples, dtype=np.float64).sum())
