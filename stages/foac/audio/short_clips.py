"""Reads examples that may be shorter than one analysis frame, as a bat's call is."""

from collections.abc import Iterator

import numpy as np

from foac.audio.recordings import AudioError
from foac.audio.window_reader import WindowReader

_LEAST_S = 0.001  # of model time


class ShortClipReader(WindowReader):
    """Accepts much shorter clips than its parent. Their windows are filled with zeros."""

    def blocks(self) -> Iterator[np.ndarray]:
        for block in self._resampler(self.recording.blocks()):
            self.samples_read += len(block)
            yield block
        if self.samples_read < _LEAST_S * self.windowing.model_rate_hz:
            least_ms = 1000 * _LEAST_S / self.windowing.time_expansion
            cause = f"lasts less than {least_ms:.3g} ms, which is the least. Give a longer clip"
            raise AudioError(self.recording.name, cause)
