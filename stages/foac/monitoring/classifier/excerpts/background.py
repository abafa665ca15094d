"""Cuts the excerpts of the background."""

import math
from collections.abc import Iterator
from itertools import pairwise

from foac.audio.input_log import InputLog
from foac.audio.inputs import AudioInput
from foac.audio.windows.settings import WindowSettings
from foac.core.progress import progress
from foac.monitoring.classifier.excerpts.excerpt import Excerpt, as_flac, evenly
from foac.monitoring.classifier.excerpts.spans import Span, mono_spans

MAX_SAMPLES = 64_000_000  # over an hour at 16 kHz
_PIECE_S, _SHARED_PIECE_S = 300.0, 60.0  # if all is kept, and if a share is
_FULL_PIECE_RATE_HZ = 48_000  # at a higher rate, a piece is shorter in proportion


def background_excerpts(
    durations_s: list[tuple[AudioInput, float]],
    windowing: WindowSettings,
    highest_rate_hz: int,
    log: InputLog,
) -> Iterator[Excerpt]:
    """All of it in pieces, or an even share of them. Digital silence is left out."""
    sources = []
    for source, seconds in durations_s:
        if source.name not in log.refused:
            with log.attempt(source.name):
                sources.append((source, seconds, source.open(windowing).rate_hz))
    total = sum(seconds * min(own_hz, highest_rate_hz) for _, seconds, own_hz in sources)
    share, due = min(1.0, MAX_SAMPLES / max(total, 1)), 0.0
    for source, seconds, own_hz in progress(sources, "keeping background", unit="file"):
        rate_hz, spans = min(own_hz, highest_rate_hz), []
        piece_s = _PIECE_S if share == 1 else _SHARED_PIECE_S
        piece_s *= min(1, _FULL_PIECE_RATE_HZ / rate_hz)
        for start, end in _pieces(round(seconds * own_hz), piece_s * own_hz):
            size = (end - start) * rate_hz / own_hz
            if (due := due + share * size) >= size / 2:
                due -= size
                spans.append((start, end))
        if not spans:
            continue
        with log.attempt(source.name):
            for start, samples in mono_spans(source.open(windowing), spans, rate_hz=rate_hz):
                if samples.any():
                    yield Excerpt(as_flac(samples), rate_hz, source.name, offset_s=start / own_hz)


def within_limit(excerpts: list[Excerpt]) -> list[Excerpt]:
    """All of them, or an even share that has about `MAX_SAMPLES`."""
    total = sum(excerpt.frames() for excerpt in excerpts)
    return evenly(excerpts, max(1, len(excerpts) * MAX_SAMPLES // max(total, 1)))


def _pieces(frames: int, longest: float) -> Iterator[Span]:
    count = math.ceil(frames / longest)
    return pairwise(frames * number // count for number in range(count + 1))
