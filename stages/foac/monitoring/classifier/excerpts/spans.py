"""Reads spans of a recording as mono audio."""

from collections.abc import Iterator
from itertools import groupby
from operator import itemgetter

import numpy as np

from foac.audio.decode import MonoResampler
from foac.audio.recordings import Recording, excerpts

Span = tuple[int, int]  # the first frame, and the one after the last


def mono_spans(
    recording: Recording, spans: list[Span], channel: int | None = None, rate_hz: int | None = None
) -> Iterator[tuple[int, np.ndarray]]:
    """Each span's first frame and samples, with no offset, from one pass.

    The spans are in order and don't overlap. If `channel` is None or missing, all are mixed.
    """
    spans_s = [(start / recording.rate_hz, end / recording.rate_hz) for start, end in spans]
    for index, pieces in groupby(excerpts(recording, spans_s), key=itemgetter(0)):
        blocks = (
            frames[:, channel - 1 : channel] if channel and channel <= frames.shape[1] else frames
            for _, frames, _ in pieces
        )
        resampler = MonoResampler(recording.rate_hz, rate_hz or recording.rate_hz)
        yield spans[index][0], np.concatenate(list(resampler(blocks)))
