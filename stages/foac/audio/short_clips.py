"""Reads clips that may be shorter than one analysis frame, as a bat's call is."""

from collections.abc import Iterator

import numpy as np

from foac.audio.recordings import AudioError, Recording
from foac.audio.window_reader import WindowReader
from foac.audio.window_settings import WindowSettings

_LEAST_S = 0.001  # of model time


class ShortClipReader(WindowReader):
    """Accepts much shorter clips than its parent. Their windows are filled with zeros."""

    def blocks(self) -> Iterator[np.ndarray]:
        for block in self._resampler(self.recording.blocks()):
            self.samples_read += len(block)
            yield block
        length_s = self.samples_read / self.windowing.rate_hz
        require_least_length(self.recording, length_s, self.windowing)


def require_least_length(recording: Recording, length_s: float, windowing: WindowSettings) -> None:
    if length_s < (least_s := _LEAST_S / windowing.time_expansion):
        cause = f"lasts less than {1000 * least_s:.3g} ms, which is the least. Give a longer clip"
        raise AudioError(recording.name, cause)
