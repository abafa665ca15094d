"""What a recording's samples say of it, whatever file holds them: which it is, and where dead."""

import hashlib

import numpy as np

ALL_DEAD = [[0.0, 1.0]]
_LEAST_DEAD_S = 5  # a shorter digital silence is more likely a pause that an editor made
_STEP_16 = 2.0**-15
_GLANCE = 64  # frames, which show nearly every second to be alive


class SampleMeter:
    """Takes all of a file's blocks of (frames, channels), in order and of any size."""

    def __init__(self, rate_hz: int, channel: int | None) -> None:
        """Only `channel`, counted from 1, or else every channel, need be dead."""
        self.rate_hz, self._hash = rate_hz, hashlib.sha256()
        self._heard = slice(None) if channel is None else slice(channel - 1, channel)
        self._is_dead, self._frames, self._channels = list[bool](), 0, 0  # a flag for each second
        self._unended = list[np.ndarray]()  # of this second, while it may still be dead

    def push(self, block: np.ndarray) -> None:
        self._hash.update(np.ascontiguousarray(block, "<f4").data)
        self._channels, first = block.shape[1], -self._frames % self.rate_hz
        for piece in np.split(block[:, self._heard], range(first, len(block), self.rate_hz)):
            if len(piece) and self._frames % self.rate_hz == 0:
                self._is_dead.append(True)
                self._unended = []
            if len(piece) and self._is_dead[-1]:
                self._unended.append(piece)
                is_flat = _is_flat(piece[:_GLANCE]) and _is_flat(np.concatenate(self._unended))
                self._is_dead[-1] = is_flat
            self._frames += len(piece)

    def digest(self) -> str:
        """A WAV and its FLAC have the same."""
        return f"{self._hash.hexdigest()[:40]} {self.rate_hz} {self._channels}"

    def dead_spans(self) -> list[list[float]]:
        """Each one's start and end, as shares of the recording."""
        spans = np.flatnonzero(np.diff(np.r_[0, self._is_dead, 0])).reshape(-1, 2)
        spans = spans[np.diff(spans).ravel() >= min(_LEAST_DEAD_S, len(self._is_dead))]
        return (spans * self.rate_hz / self._frames).clip(max=1).tolist()


def _is_flat(frames: np.ndarray) -> bool:
    """Whether each channel is stuck at one value, or flickers only in the last of 16 bits."""
    if (spread := np.ptp(frames, axis=0).max()) > 2 * _STEP_16:
        return False
    return not (spread and (frames % _STEP_16).any())
