"""Takes a constant or drifting offset out of a waveform. Audio that has none is left as it is.

The offset is the running median of short frames' means. Unlike a high-pass filter, that does not
ring after a loud sound, so digital silence stays silent.
"""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

_MEDIAN_REACH, _TEST_REACH = 2, 6  # frames on either side
_CONTEXT = _MEDIAN_REACH + _TEST_REACH + 1
_CLEAR = 2.0  # an offset is this many times the usual step from one frame's mean to the next
_ROUNDING = 2.0**-24


def without_offset(blocks: Iterable[np.ndarray], frame: int) -> Iterator[np.ndarray]:
    """Mono blocks. The result does not depend on where they are cut."""
    waiting, done = np.empty(0, np.float32), 0  # `done` of the waiting samples are only context
    for block in blocks:
        waiting = np.concatenate([waiting, block])
        if (ready := (len(waiting) // frame - _CONTEXT) * frame) > _CONTEXT * frame:
            yield _centred(waiting, frame)[done:ready]
            done = _CONTEXT * frame
            waiting = waiting[ready - done :]
    if len(waiting) > done:
        yield _centred(waiting, min(frame, max(1, len(waiting) // _CONTEXT)))[done:]


def _centred(samples: np.ndarray, frame: int) -> np.ndarray:
    frames = samples[: len(samples) // frame * frame].reshape(-1, frame)
    if len(frames) < 2:
        return samples
    taper = np.hanning(frame + 2)[1:-1]
    means = np.einsum("fs,s->f", frames, taper / taper.sum())
    offsets = np.median(_around(means, _MEDIAN_REACH, "edge"), axis=1)
    steps = np.abs(np.diff(means, prepend=means[1]))
    chance = np.median(_around(steps, _TEST_REACH, "reflect"), axis=1)
    size = _around(np.abs(offsets), _TEST_REACH, "reflect").mean(axis=1)
    offsets *= size > _CLEAR * chance + _ROUNDING
    if not offsets.any():
        return samples
    # Straight lines from each frame's middle to the next.
    offsets, rise = offsets.astype(np.float32), np.arange(frame, dtype=np.float32) / frame
    lines = np.append(offsets[:-1, None] + np.diff(offsets)[:, None] * rise, offsets[-1])
    centred = samples - np.pad(lines, (frame // 2, len(samples) - len(lines) - frame // 2), "edge")
    # A frame that does not move is silence, at whatever level. So is what continues it.
    levels = np.where(frames.min(axis=1) == frames.max(axis=1), frames[:, 0], np.nan)
    if not np.isnan(levels).all():
        for near in sliding_window_view(np.pad(levels, (1, 2), constant_values=np.nan), 3).T:
            centred[samples == near.repeat(frame)[: len(samples)]] = 0
    return centred


def _around(values: np.ndarray, reach: int, mode: str) -> np.ndarray:
    """A row for each value, with its neighbours."""
    return sliding_window_view(np.pad(values, reach, mode), 2 * reach + 1)  # type: ignore[call-overload]
