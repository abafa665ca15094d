"""Lets a short recording be read several times, and decoded once."""

from collections.abc import Iterator

import numpy as np

from foac.audio.recordings import Recording

_MOST_SAMPLES = 1 << 23  # 32 MB


class BufferedRecording(Recording):
    """Keeps the blocks of the first whole pass. A long recording is decoded at each pass."""

    def __init__(self, recording: Recording) -> None:
        self._recording, self.name = recording, recording.name
        self.rate_hz, self.stated_s = recording.rate_hz, recording.stated_s
        self.frames = 0  # known after a whole pass
        self._kept: list[np.ndarray] = []

    @property
    def notes(self) -> tuple[str, ...]:
        return self._recording.notes

    def blocks(self) -> Iterator[np.ndarray]:
        if self._kept:
            yield from self._kept
            return
        kept, frames = [], 0
        for block in self._recording.blocks():
            frames += len(block)
            kept.append(block)
            if frames * block.shape[1] > _MOST_SAMPLES:
                kept.clear()
            yield block
        self._kept, self.frames = kept, frames
