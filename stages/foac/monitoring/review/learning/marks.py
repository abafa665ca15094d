"""Makes examples of the boxes that were drawn in a survey, with the audio around them."""

import functools
from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace

import numpy as np

from foac.audio.decode import MonoResampler
from foac.audio.input_log import InputLog
from foac.audio.inputs import AudioInput
from foac.audio.recordings import AudioError
from foac.monitoring.classifier.enrolment.marked import with_marked
from foac.monitoring.classifier.excerpts.excerpt import VERDICT_ID, Box, Excerpt, as_flac
from foac.monitoring.classifier.excerpts.stretches import context_frames, merged
from foac.monitoring.classifier.support import SupportSet
from foac.monitoring.labels.events import Span, is_same_sound
from foac.monitoring.review.learning.judged import Judged

_DIGITS = 6  # of a time, as tables round it


def with_marks(
    support: SupportSet, recordings: list[Judged], labels: Collection[str], log: InputLog
) -> SupportSet:
    """A class with no example takes its first right sound for one. With none, the class ends."""
    excerpts, slowed = list(support.excerpts), 1.0
    real_speed = not support.examples or support.windowing.is_ultrasonic
    enrolled = replace(support, excerpts=tuple(e for e in excerpts if not e.marked_for))
    has_others = set(support.classes) - {e.marked_for for e in excerpts}
    has_others |= set(support.classes) - enrolled.without_audio

    def take(recording: Judged, label: str) -> None:
        nonlocal excerpts, slowed
        with log.attempt(recording.name):
            content = recording.sha256()[:VERDICT_ID]
            old = [e for e in excerpts if (e.marked_for, e.content) == (label, content)]
            if (new := _excerpts(old, recording, content, label, real_speed)) != old:
                excerpts = [e for e in excerpts if e not in old] + new
                if not support.examples:
                    slowed = max(slowed, recording.source().metadata().slowed)

    for label in labels:
        is_marked = any(e.marked_for == label for e in excerpts)
        for one in recordings:
            if is_marked or any(v.label == label for v in [*one.marks, *one.stretches]):
                take(one, label)
        rights = ((one, v) for one in recordings for v in one.verdicts if v[3:] == (label, "right"))
        while label not in has_others | {mark.label for mark in marks_in(excerpts)}:
            if (first := next(rights, None)) is None:
                excerpts = [e for e in excerpts if e.marked_for != label]
                break
            take(replace(first[0], marks={first[1]}), label)
    if set(excerpts) == set(support.excerpts):
        return support
    return with_marked(support, excerpts, slowed)


def marks_in(excerpts: Iterable[Excerpt], content: str | None = None) -> Iterator[Box]:
    """Of all recordings or of one, with their times in that."""
    for excerpt in excerpts:
        if excerpt.marked_for and content in (None, excerpt.content):
            yield from (_moved(box, excerpt.offset_s) for box in excerpt.boxes if box.label)


def stretches_in(excerpt: Excerpt) -> list[Span]:
    """With their times in its recording."""
    return [_shifted(span, excerpt.offset_s) for span in excerpt.complete_s]


def _excerpts(
    old: list[Excerpt], recording: Judged, content: str, label: str, real_speed: bool
) -> list[Excerpt]:
    """Those of one class in one recording. Its other calls get boxes with no label."""
    boxes = [_moved(box, e.offset_s) for e in old for box in e.boxes]
    for new in (verdict for verdict in recording.verdicts if verdict.label == label):
        span = _shifted(new[1:3])
        same = [box for box in boxes if is_same_sound((box.start_s, box.end_s), span)]
        if new in recording.marks:
            kept = [Box(label, *span, recording.bands_hz.get(new))]
        elif new.verdict == "right":
            kept = [box for box in same if box.label] or [Box(None, *span)]
        else:
            kept = [Box(None, *span)] * (new in recording.unclear)
        boxes = [box for box in boxes if box not in same] + kept
    complete = {span for e in old for span in stretches_in(e)}
    for stretch in (stretch for stretch in recording.stretches if stretch.label == label):
        (complete.add if stretch.verdict == "right" else complete.discard)(_shifted(stretch[1:3]))
    if not (marks := [box for box in boxes if box.label]) and not complete:
        return []
    source = functools.cache(recording.source)
    rate_hz = old[0].rate_hz if old else source().open_file(real_speed).rate_hz
    around_s = context_frames(rate_hz) / rate_hz
    spans = [(max(0.0, box.start_s - around_s), box.end_s + around_s) for box in marks]
    excerpts = []
    for first_s, last_s in map(_shifted, merged([*spans, *complete])):
        inside = [box for box in boxes if first_s <= box.start_s < last_s]
        excerpt = Excerpt(
            b"",
            rate_hz,
            old[0].name if old else recording.name,
            boxes=tuple(_moved(box, -first_s) for box in sorted(inside, key=lambda b: b.start_s)),
            is_complete=False,
            offset_s=first_s,
            content=content,
            marked_for=label,
            complete_s=tuple(
                _shifted(span, -first_s) for span in sorted(complete) if first_s <= span[0] < last_s
            ),
        )
        flac = next((e.flac for e in old if replace(e, flac=b"") == excerpt), None)
        latest_s = max([first_s, *(box.start_s for box in inside if box.label)])
        flac = flac or cut(source(), real_speed, (first_s, last_s), rate_hz, latest_s)
        excerpts.append(replace(excerpt, flac=flac))
    return excerpts


def _shifted(span: Span, by_s: float = 0) -> Span:
    return round(span[0] + by_s, _DIGITS), round(span[1] + by_s, _DIGITS)


def _moved(box: Box, by_s: float) -> Box:
    return Box(box.label, *_shifted((box.start_s, box.end_s), by_s), box.band_hz)


def cut(source: AudioInput, real_speed: bool, span: Span, rate_hz: int, sound_s: float) -> bytes:
    """A span as FLAC. The recording must reach `sound_s`."""
    return _cut(source, source.identity(), real_speed, span, rate_hz, sound_s)


@functools.lru_cache(maxsize=128)  # the page learns a draft again after each verdict
def _cut(
    source: AudioInput, _: str | None, real_speed: bool, span: Span, rate_hz: int, sound_s: float
) -> bytes:
    frames = (recording := source.open_file(real_speed)).between(*span)
    if len(frames) <= (sound_s - span[0]) * recording.rate_hz + 1:
        raise AudioError(source.name, f"ends before its verdict at {sound_s:g} s. Correct that")
    return as_flac(np.concatenate(list(MonoResampler(recording.rate_hz, rate_hz)([frames]))))
