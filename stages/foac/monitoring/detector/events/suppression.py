"""Keeps one event for each sound, of the candidates that stand for it."""

import math
import operator
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import compress

from foac.monitoring.detector.detector import Detector
from foac.monitoring.detector.spectrogram import Band
from foac.monitoring.labels.events import TOUCHING_S, Event, is_same_sound, union

_SAME_TIME, _SAME_BAND = 0.6, 0.5  # of an event: if another class's covers more, it is that sound


class Suppressor:
    """Gives each event of a stream as soon as no later candidate can hide it or join it."""

    def __init__(self, detectors: Mapping[str, Detector]) -> None:
        self._detectors = detectors
        self._undecided: list[Event] = []
        self._growing: list[Event] = []

    def push(self, accepted: Iterable[Event], horizon_s: float) -> list[Event]:
        """In order of time. No later candidate may start before `horizon_s`."""
        kept, self._undecided = _decided([*self._undecided, *accepted], self._detectors, horizon_s)
        next_s = dict.fromkeys(self._detectors, horizon_s)
        for event in self._undecided:
            next_s[event.label] = min(next_s[event.label], event.start_s)
        whole = _whole([*self._growing, *kept], self._detectors)
        self._growing, ended = [], list[Event]()
        for event in whole:
            may_grow = next_s[event.label] <= event.end_s + _gap_s(self._detectors[event.label])
            (self._growing if may_grow else ended).append(event)
        return ended

    @property
    def held(self) -> list[Event]:
        return [*self._undecided, *self._growing]


def strongest(
    candidates: Iterable[Event],
    detectors: Mapping[str, Detector],
    passes: Callable[[Event], bool] | None = None,
) -> list[Event]:
    """Of candidates that claim one sound, the highest keeps it.

    One that `passes` refuses is kept too, if it would keep its sound at a lower threshold. It
    hides only other refused ones of its class.
    """
    return _decided(candidates, detectors, math.inf, passes)[0]


def in_order(events: Iterable[Event]) -> list[Event]:
    return sorted(events, key=operator.attrgetter("start_s", "label", "end_s"))


def _decided(
    candidates: Iterable[Event],
    detectors: Mapping[str, Detector],
    horizon_s: float,
    passes: Callable[[Event], bool] | None = None,
) -> tuple[list[Event], list[Event]]:
    """Those that keep their sounds, and those that a later candidate may yet hide or free."""
    kept, undecided = list[Event](), list[Event]()
    for group in _touching(in_order(candidates)):
        if len(group) == 1:  # as most are
            (kept if group[0].end_s <= horizon_s + TOUCHING_S else undecided).append(group[0])
            continue
        near, is_passed = _overlapping(group), [not passes or passes(event) for event in group]
        is_left, is_kept = [False] * len(group), [False] * len(group)
        for index in sorted(range(len(group)), key=lambda n: (not is_passed[n], -group[n].score)):
            event = group[index]
            hiding = [
                n
                for n in near[index]
                if is_left[n]
                if group[n].label == event.label or (is_passed[n] and group[n].score >= event.score)
                if _hides(group[n], event, detectors)
            ]
            is_left[index] = not any(is_kept[higher] for higher in hiding)
            is_kept[index] = not hiding and event.end_s <= horizon_s + TOUCHING_S
        kept += compress(group, is_kept)
        undecided += compress(group, map(operator.gt, is_left, is_kept))
    return kept, undecided


def _overlapping(events: list[Event]) -> list[list[int]]:
    """For each of these, which are in order, the places of those that share time with it."""
    near: list[list[int]] = []
    unended: list[int] = []
    for index, event in enumerate(events):
        unended = [n for n in unended if events[n].end_s > event.start_s]
        near.append(list(unended))
        for n in unended:
            near[n].append(index)
        unended.append(index)
    return near


def _touching(events: list[Event]) -> Iterator[list[Event]]:
    group, end_s = list[Event](), 0.0
    for event in events:
        if group and event.start_s >= end_s - TOUCHING_S:
            yield group
            group = []
        group.append(event)
        end_s = max(end_s, event.end_s)
    if group:
        yield group


def _hides(higher: Event, event: Event, detectors: Mapping[str, Detector]) -> bool:
    shared_s = min(higher.end_s, event.end_s) - max(higher.start_s, event.start_s)
    length_s = event.end_s - event.start_s
    if higher.label == event.label:
        if not detectors[event.label].memory:  # segments may overlap, and are joined later
            return shared_s > _SAME_TIME * length_s
        return is_same_sound(higher.span, event.span)
    assert higher.band_hz and event.band_hz
    if shared_s <= _SAME_TIME * length_s:
        return False
    # A box takes in whatever sounds with its call, so calls go by their classes' bands.
    own, other, boxes = (
        detectors[event.label],
        detectors[higher.label],
        (event.band_hz, higher.band_hz),
    )
    bands = (own.band_hz, other.band_hz) if own.memory and other.memory else boxes
    if _shared_hz(*bands) > _SAME_BAND * _span([*bands[0], *bands[1]]):
        return _shared_hz(*boxes) > _SAME_BAND * min(map(_span, boxes))
    # Two animals at once each score well, and differ in band.
    is_inside = _shared_hz(*boxes) > _SAME_BAND * _span(event.band_hz)
    return is_inside and event.score < max(0, higher.score / 2)


def _span(edges_hz: Sequence[float]) -> float:
    return max(edges_hz) - min(edges_hz)


def _shared_hz(one: Band, other: Band) -> float:
    return min(one[1], other[1]) - max(one[0], other[0])


def _whole(events: list[Event], detectors: Mapping[str, Detector]) -> list[Event]:
    """A sound that may go on for long was proposed in pieces, which are joined again."""
    whole: list[Event] = []
    latest: dict[str, int] = {}
    for event in in_order(events):
        gap_s, index = _gap_s(detectors[event.label]), latest.get(event.label)
        if index is not None and event.start_s <= whole[index].end_s + gap_s:
            whole[index] = union(whole[index], event)
        else:
            latest[event.label] = len(whole)
            whole.append(event)
    return whole


def _gap_s(detector: Detector) -> float:
    """The longest between two pieces of a sound. Calls that the network finds are never joined."""
    if detector.is_steady:
        return detector.typical_s / 2
    return -math.inf if detector.memory else TOUCHING_S
