"""Keeps a support set's examples in step with its excerpts, as boxes are marked and removed."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from foac.audio.recordings import ArrayRecording
from foac.audio.windows.reader import WindowReader
from foac.audio.windows.settings import AUDIBLE_RATE_HZ, WindowSettings
from foac.core.errors import FoacError
from foac.monitoring.classifier.enrolment.examples import Example, Examples, check_labels, digest_of
from foac.monitoring.classifier.enrolment.spectrum import Sound
from foac.monitoring.classifier.enrolment.steps import choose_windowing, with_examples
from foac.monitoring.classifier.excerpts.excerpt import Box, Excerpt, in_order, without_labels
from foac.monitoring.classifier.support import SupportSet
from foac.monitoring.detector.spectrogram import Band
from foac.monitoring.labels.selections import Selection

if TYPE_CHECKING:  # it loads scipy, which a scan need not wait for
    from foac.monitoring.classifier.fitting.calls import Call

Marks = dict[tuple[str, str], tuple[Excerpt, Box]]  # by their examples' names and classes


def with_marked(support: SupportSet, excerpts: list[Excerpt], slowed: float) -> SupportSet:
    """With these excerpts, and an example for each mark in them.

    While all its examples are marks, its window follows them. `slowed` is the greatest time
    expansion among their files, if it has no example yet.
    """
    old, new, classes = _marks(support.excerpts), _marks(excerpts), set(support.classes)
    gone = {e for e in support.examples if (e.name, e.label) in old.keys() - new.keys()}
    windowing = support.windowing
    is_all_marked = all((e.name, e.label) in old for e in support.examples)
    if new and is_all_marked and isinstance(support.heard, tuple):
        chosen = choose_windowing(_Marked(new, slowed), None, None, None, None, None)
        # Otherwise the times in time-expanded files would change their meaning.
        is_alike = chosen.is_ultrasonic == windowing.is_ultrasonic
        if not support.examples or (is_alike and chosen != windowing):
            windowing, gone = chosen, set(support.examples)
    support = replace(support.without_examples(gone), excerpts=tuple(excerpts), windowing=windowing)
    known = {(example.name, example.label) for example in support.examples}
    lacking = (_example(key, *mark, windowing) for key, mark in new.items() if key not in known)
    support = with_examples(support, lacking)
    check_labels(example.label for example in support.examples)
    return support.without_classes(classes - set(support.classes))


def without_call(support: SupportSet, label: str, call: "Call") -> SupportSet:
    """Without one example."""
    own, excerpt = [e for e in support.examples if e.label == label], call.excerpt
    if len(own) == 1:
        raise FoacError(f"That is the only example of {label}. Mark another first")
    if excerpt.marked_for:
        boxes = [b for b in excerpt.boxes if (b.start_s, b.end_s) != (call.start_s, call.end_s)]
        fewer = replace(excerpt, boxes=tuple(boxes))
        return with_marked(support, [fewer if e is excerpt else e for e in support.excerpts], 1)
    if excerpt.label:
        gone, left = [e for e in own if e.name == excerpt.name], []
    else:
        middle_s = (call.start_s + call.end_s) / 2
        boxes = [box for box in excerpt.boxes if box.label == label]
        box = min(boxes, key=lambda box: abs((box.start_s + box.end_s) / 2 - middle_s))
        # An example's name has a player's time, so the two are paired by their order.
        named = ((re.match(rf"{re.escape(excerpt.name)} at (\S+) s \(", e.name), e) for e in own)
        in_turn = sorted(((float(found[1]), e) for found, e in named if found), key=lambda p: p[0])
        place = sum(
            e.offset_s + other.start_s < excerpt.offset_s + box.start_s
            for e in support.excerpts
            for other in e.boxes
            if e.content == excerpt.content and other.label == label
        )
        gone = [example for _, example in in_turn[place : place + 1]]
        unnamed = tuple(replace(b, label=None) if b is box else b for b in excerpt.boxes)
        left = list(without_labels([replace(excerpt, boxes=unnamed)], ()))
    excerpts = (*(e for e in support.excerpts if e is not excerpt), *left)
    return replace(support.without_examples(gone[:1]), excerpts=excerpts)


def _marks(excerpts: tuple[Excerpt, ...] | list[Excerpt]) -> Marks:
    return {
        (f"{e.name} at {e.offset_s + box.start_s:.4f} s ({_size(box)})", box.label): (e, box)
        for e in in_order(excerpts)
        for box in e.boxes
        if e.marked_for and box.label
    }


def _size(box: Box) -> str:
    return f"marked, {box.end_s - box.start_s:.3g} s long"


def _samples(excerpt: Excerpt, box: Box, least_s: float) -> np.ndarray:
    spare_s = max(0, least_s - (box.end_s - box.start_s)) / 2
    first, end = (round(s * excerpt.rate_hz) for s in (box.start_s - spare_s, box.end_s + spare_s))
    return excerpt.samples()[max(0, first) : end]


def _example(
    key: tuple[str, str], excerpt: Excerpt, box: Box, windowing: WindowSettings
) -> tuple[Example, np.ndarray]:
    sound = ArrayRecording(key[0], _samples(excerpt, box, windowing.seconds), excerpt.rate_hz)
    if not (window := WindowReader(sound, windowing).loudest().samples).any():
        raise FoacError(f"{key[0]}: is digital silence, which is no example of a sound. Delete it")
    return Example(*key, digest := digest_of(window), digest), window


class _Marked(Examples):
    """All that choosing a window asks of examples."""

    def __init__(self, marks: Marks, slowed: float) -> None:
        self._marks, self._slowed, self._clips = list(marks.values()), slowed, []

    def slowed(self) -> float:
        return self._slowed

    def drawn_bands_hz(self, real_speed: bool) -> list[Band]:
        return [box.band_hz for _, box in self._marks if box.band_hz]

    def high_rate_sounds(self) -> Iterator[Sound]:
        for excerpt, box in self._marks:
            if excerpt.rate_hz > AUDIBLE_RATE_HZ and not box.band_hz:
                around_s = 2 * (box.end_s - box.start_s) + 0.02
                yield str(box.label), _samples(excerpt, box, around_s), excerpt.rate_hz

    def _selections(self, real_speed: bool) -> Iterator[tuple[Selection, float]]:
        return ((Selection("", b.label, b.start_s, b.end_s, b.band_hz), 1) for _, b in self._marks)
