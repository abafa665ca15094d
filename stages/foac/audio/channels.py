"""Mixes channels down, without one whose noise would hide the sounds of another.

A broken microphone is far noisier than a sound one, but so is a sound one beside a dead input.
Only the sounds that stand out in each tell the two apart. So while one channel is far noisier and
none has had a sound, the audio is held back. No event waits for that, unless it is faint or steady.
"""

from collections import deque
from collections.abc import Iterable, Iterator
from itertools import groupby
from operator import itemgetter

import numpy as np

_FRAMES = 20  # in a step, which lasts a second
_FEWEST_FRAMES, _FLOOR_STEPS = 4, 5
_NOISIER = 6.0  # 8 dB
_BANDS, _STANDS_OUT = 32, 6.0  # a frame has a sound if a band rises so much more than most
_ENOUGH, _OUTVOTES, _FORGETTING = 1.5, 3.0, 0.995  # for the frames that have a sound
# What is held back must be enough for the detectors' noise floor, which looks a minute back.
_HELD_STEPS, _HELD_SAMPLES = 60, 1 << 23


class Mixer:
    """For one recording. What it leaves out does not depend on where the blocks are cut."""

    def __init__(self, rate_hz: float) -> None:
        self._frame = max(2 * _BANDS, round(rate_hz / _FRAMES))
        self._levels: deque[np.ndarray] = deque(maxlen=_FLOOR_STEPS)
        self._spectra: deque[np.ndarray] = deque(maxlen=_FLOOR_STEPS)
        self._sounds: np.ndarray = np.zeros(1)  # each channel's, since they were last alike
        self._is_sure = False
        self.noisy: tuple[int, ...] = ()  # those that are left out now, counted from 0
        self._notes: dict[str, str] = {}

    @property
    def notes(self) -> tuple[str, ...]:
        return tuple(self._notes.values())

    def __call__(self, blocks: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
        """From (frames, channels) to mono."""
        step, pieces, held = _FRAMES * self._frame, list[np.ndarray](), deque[np.ndarray]()
        for block in blocks:
            if block.shape[1] == 1:
                yield block[:, 0]
                continue
            due, most = [], step * min(_HELD_STEPS, _HELD_SAMPLES // block.shape[1] // step)
            for piece in np.split(block, range(step - sum(map(len, pieces)), len(block), step)):
                if self._is_sure:
                    due.append((self.noisy, piece))
                else:
                    held.append(piece)
                pieces.append(piece)
                if sum(map(len, pieces)) == step:
                    self._judge(np.concatenate(pieces))
                    pieces, count = [], sum(map(len, held))
                    while held and (self._is_sure or count > most):
                        count -= len(held[0])
                        due.append((self.noisy, held.popleft()))
            for noisy, own in groupby(due, itemgetter(0)):
                yield self._mix(np.concatenate([piece for _, piece in own]), noisy)
        if held:
            if pieces:
                self._judge(np.concatenate(pieces))
            yield self._mix(np.concatenate(held), self.noisy)

    def _judge(self, step: np.ndarray) -> None:
        if (count := len(step) // self._frame) < _FEWEST_FRAMES or not step.any():
            return
        frames = np.ascontiguousarray(step[: count * self._frame].T).reshape(-1, count, self._frame)
        slopes = np.diff(frames)  # so that wind and hum count for little
        self._levels.append(np.sort(np.einsum("cfs,cfs->cf", slopes, slopes))[:, count // 5])
        floors = np.min(self._levels, axis=0)
        is_noisier = floors[:, None] > _NOISIER * floors
        if not is_noisier.any():
            self._sounds, self._is_sure, self.noisy = np.zeros(1), True, ()
            self._spectra.clear()
            return
        was_sure = self._is_sure and self._sounds.any()
        sounds = self._sounds = _FORGETTING * self._sounds + self._sounding_frames(frames)
        is_hidden = (sounds > _OUTVOTES * sounds[:, None]) & (sounds > _ENOUGH * (not self.noisy))
        self.noisy = tuple(np.flatnonzero((is_noisier & is_hidden).any(axis=1)).tolist())
        self._is_sure = bool(was_sure or sounds.max() > _ENOUGH)

    def _sounding_frames(self, frames: np.ndarray) -> np.ndarray:
        """How many each channel has. Crackle raises all bands alike, and is no sound."""
        width = self._frame // 2 // _BANDS
        spectra = np.fft.rfft(frames * np.hanning(self._frame).astype(np.float32))
        power = np.square(np.abs(spectra[..., 1 : 1 + width * _BANDS]), dtype=float)
        self._spectra.append(np.sort(power, axis=1)[:, power.shape[1] // 2, None])
        floor = np.min(self._spectra, axis=0)
        floor += 1e-6 * floor.max(axis=2, keepdims=True) + 1e-20  # bands that a codec has emptied
        rises = (power / floor).reshape(*power.shape[:2], _BANDS, width).mean(axis=3)
        usual = np.maximum(np.median(rises, axis=2), 1) * (1 + 4 / width)  # few bins vary more
        return (rises.max(axis=2) > _STANDS_OUT * usual).sum(axis=1)

    def _mix(self, frames: np.ndarray, noisy: tuple[int, ...]) -> np.ndarray:
        numbers = [number for number in range(frames.shape[1]) if number not in noisy]
        for number in noisy:
            self._notes[f"noisy {number}"] = (
                f"channel {number + 1} is far noisier than another and would hide its sounds, "
                "so it is left out. --channel chooses one"
            )
        channels = np.ascontiguousarray(frames.T[numbers], np.float32)
        samples, energies = channels.mean(axis=0), channels.var(axis=1, dtype=np.float64)
        # One live channel among n leaves 1/n² of its energy; far less means cancellation.
        if samples.var(dtype=np.float64) < 0.1 * energies.max() / len(energies) ** 2:
            alone = numbers[energies.argmax()] + 1
            self._notes["alone"] = (
                f"its channels cancel when mixed, so channel {alone} is used alone"
            )
            return channels[energies.argmax()]
        return samples
