"""Reads clips that may be shorter than one analysis frame, as a bat's call is."""

from collections.abc import Iterator

import numpy as np

from foac.audio.recordings import require_least_length
from foac.audio.window_reader import WindowReader


class ShortClipReader(WindowReader):
    """Accepts much shorter clips than its parent. Their windows are filled with zeros."""

    def blocks(self) -> Iterator[np.ndarray]:
        for block in self._resampler(self.recording.blocks()):
            self.samples_read += len(block)
            yield block
        length_s = self.samples_read / self.windowing.rate_hz
        require_least_length(self.recording, length_s, self.windowing.time_expansion)
