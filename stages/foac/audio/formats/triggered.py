"""AudioMoth's triggered recordings, in which a marker stands for each quiet stretch.

A marker is 256 samples. The first 32 are 1 or −1, and spell in binary, lowest digit first, how
many times 256 samples it stands for. The others are 0.
"""

import re
from collections.abc import Iterable, Iterator

import numpy as np

MARKER_FRAMES = 256
_MARKER = re.compile(rb"[\x01\xff]{32}\x00{224}")
_LONGEST_GAP = 2**32  # frames; an AudioMoth starts a new file before that


def split_at_markers(blocks: Iterable[np.ndarray]) -> Iterator[np.ndarray | int]:
    """From mono blocks to their audio, and the frames of each gap in its marker's place."""
    waiting = np.empty((0, 1), np.float32)
    for block in blocks:
        waiting, done = np.concatenate([waiting, block]), 0
        steps = (waiting[:, 0] * 2**15).clip(-2, 2).astype(np.int8)
        for found in _MARKER.finditer(steps.tobytes()):
            digits = steps[found.start() :][:32] > 0
            gap = MARKER_FRAMES * int(np.packbits(digits, bitorder="little").view("<u4")[0])
            if 0 < gap <= _LONGEST_GAP:
                yield waiting[done : found.start()]
                yield gap
                done = found.end()
        sure = max(done, len(waiting) - MARKER_FRAMES)  # a marker may lie across two blocks
        yield waiting[done:sure]
        waiting = waiting[sure:]
    yield waiting
