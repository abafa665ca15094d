"""Cuts labelled stretches: the selections of a recording, with the audio around them."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

from foac.audio.inputs import AudioInput
from foac.audio.windows.settings import WindowSettings
from foac.core.progress import progress
from foac.monitoring.classifier.excerpts.excerpt import Box, Excerpt, as_flac
from foac.monitoring.classifier.excerpts.spans import Span, mono_spans
from foac.monitoring.labels.cutting import LONGEST_S
from foac.monitoring.labels.selections import Selection

MAX_SAMPLES = 60_000_000  # of all stretches. Beyond that, the context shrinks
_CONTEXT_S, _CONTEXT_SAMPLES = 30.0, 2_000_000  # on each side, whichever is less
_SHRINK, _LEAST_SHARE = 0.9, 1e-4
_LATEST_S = 1e9  # a selection of a whole file has no end
Time = TypeVar("Time", int, float)


def context_frames(rate_hz: int) -> float:
    return min(_CONTEXT_S * rate_hz, _CONTEXT_SAMPLES)


class _FrameBox(NamedTuple):
    """A box in the frames of its recording, so that equal ones compare equal."""

    start: int
    end: int
    label: str | None
    band_hz: tuple[float, float] | None
    channel: int | None = None


@dataclass
class _Labels:
    """All that is known about one recording."""

    name: str
    content: str
    rate_hz: int
    frames: float  # as far as is known before it is read
    marks: list[_FrameBox]
    is_complete: bool

    def named(self) -> set[tuple[int, int, str, int | None]]:
        return {(m.start, m.end, m.label, m.channel) for m in self.marks if m.label is not None}

    def spans(self, share: float, point_s: float) -> dict[int | None, list[Span]]:
        """Each channel's stretches, with this share of the full context."""
        full = context_frames(self.rate_hz)
        padded = defaultdict(list)
        for start, end, _, channel in self.named():
            context = round(min(full, max(share * full, end - start or point_s * self.rate_hz)))
            padded[channel].append((max(0, start - context), end + context))
        return {channel: merged(padded[channel]) for channel in sorted(padded, key=str)}

    def size(self, share: float, point_s: float) -> float:
        spans = (span for spans in self.spans(share, point_s).values() for span in spans)
        return sum(min(end, self.frames) - min(start, self.frames) for start, end in spans)

    def boxes(self, start: int, end: int, channel: int | None) -> tuple[Box, ...]:
        """A sound that is labelled in another channel may be heard in this one, unnamed."""
        found: dict[tuple[int, int, str | None], tuple[float, float] | None] = {}
        for mark in self.marks:
            first, last = max(mark.start, start), min(mark.end, end)
            if first < last or start <= mark.start == mark.end <= end:
                label = mark.label if mark.channel == channel else None
                found.setdefault((first - start, last - start, label), mark.band_hz)
        named = {(first, last) for first, last, label in found if label is not None}
        boxes = [
            Box(label, first / self.rate_hz, last / self.rate_hz, band_hz)
            for (first, last, label), band_hz in found.items()
            if label is not None or (first, last) not in named
        ]
        return tuple(sorted(boxes, key=lambda box: (box.start_s, box.end_s, box.label or "")))


def with_stretches(
    excerpts: Iterable[Excerpt],
    labelled: Iterable[tuple[AudioInput, str, list[Selection]]],
    windowing: WindowSettings,
    is_complete: bool,
) -> list[Excerpt]:
    """The excerpts, and the stretches of each recording, given with its hash and selections.

    The selections have a scan's times. A recording that has stretches is cut again, with all its
    labels, old and new.
    """
    excerpts = list(excerpts)
    recordings = _recordings_of(excerpts)
    sources: dict[str, AudioInput] = {}
    for source, content, selections in labelled:
        recording = source.open(windowing)
        rate_hz, frames = recording.rate_hz, recording.stated_s * recording.rate_hz or math.inf
        marks = [mark for selection in selections for mark in _marks(selection, rate_hz)]
        labels = _Labels(source.name, content, rate_hz, frames, marks, is_complete)
        if old := recordings.get(content):
            labels.name = old.name
            labels.is_complete &= old.is_complete or old.named() <= labels.named()
            labels.marks += old.marks
        recordings[content], sources[content] = labels, source
    share, point_s = 1.0, windowing.seconds
    while share > _LEAST_SHARE:
        if sum(labels.size(share, point_s) for labels in recordings.values()) <= MAX_SAMPLES:
            break
        share *= _SHRINK
    kept = [excerpt for excerpt in excerpts if excerpt.content not in sources]
    for content, source in progress(sources.items(), "keeping examples", unit="file"):
        kept += _cut(source, recordings[content], share, windowing)
    return kept


def _cut(
    source: AudioInput, labels: _Labels, share: float, windowing: WindowSettings
) -> Iterator[Excerpt]:
    for channel, spans in labels.spans(share, windowing.seconds).items():
        for start, samples in mono_spans(source.open(windowing), spans, channel):
            yield Excerpt(
                as_flac(samples),
                labels.rate_hz,
                labels.name,
                boxes=labels.boxes(start, start + len(samples), channel),
                is_complete=labels.is_complete,
                offset_s=start / labels.rate_hz,
                content=labels.content,
                channel=channel,
            )


def _marks(selection: Selection, rate_hz: int) -> Iterator[_FrameBox]:
    """Of a long selection, only the middle keeps its label."""
    start, end = (
        round(min(max(s, 0), _LATEST_S) * rate_hz) for s in (selection.start_s, selection.end_s)
    )
    low_hz, high_hz = selection.band_hz or (0.0, 0.0)
    band_hz = (low_hz, high_hz) if low_hz < (high_hz := min(high_hz, rate_hz / 2)) else None
    mark = _FrameBox(start, end, selection.label, band_hz, selection.channel)
    if mark.label is not None and (spare := (end - start - round(LONGEST_S * rate_hz)) // 2) > 0:
        yield mark._replace(end=start + spare, label=None)
        yield mark._replace(start=end - spare, label=None)
        mark = mark._replace(start=start + spare, end=end - spare)
    yield mark


def _recordings_of(excerpts: list[Excerpt]) -> dict[str, _Labels]:
    """The labels that these excerpts hold, by their recordings' hashes."""
    recordings: dict[str, _Labels] = {}
    for e in filter(lambda excerpt: excerpt.boxes and not excerpt.marked_for, excerpts):
        empty = _Labels(e.name, e.content, e.rate_hz, 0, [], e.is_complete)
        labels = recordings.setdefault(e.content, empty)
        labels.frames = max(labels.frames, round(e.offset_s * e.rate_hz) + e.frames())
        for box in e.boxes:
            start, end = (round((e.offset_s + s) * e.rate_hz) for s in (box.start_s, box.end_s))
            labels.marks.append(_FrameBox(start, end, box.label, box.band_hz, e.channel))
    return recordings


def merged(spans: list[tuple[Time, Time]]) -> list[tuple[Time, Time]]:
    joined: list[tuple[Time, Time]] = []
    for start, end in sorted(spans):
        if joined and start <= joined[-1][1]:
            joined[-1] = joined[-1][0], max(end, joined[-1][1])
        else:
            joined.append((start, end))
    return joined
