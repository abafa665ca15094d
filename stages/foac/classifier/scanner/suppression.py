"""Keeps one event for each sound, of the candidates that stand for it."""

import itertools
from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from foac.annotations.events import TOUCHING_S, Event, union
from foac.detectors.detector import Detector

_SAME_CLASS = 0.3  # of the shorter of two: if they share more time, they are one call
_SAME_TIME, _SAME_BAND = 0.6, 0.5  # of an event: if another class's covers more, it is that sound


def distinct(accepted: Iterable[Event], detectors: Mapping[str, Detector]) -> list[Event]:
    """One event for each sound, in order of time."""
    return _whole(strongest(accepted), detectors)


def strongest(candidates: Iterable[Event]) -> list[Event]:
    """In order of time. Of candidates that claim one sound, the highest keeps it."""
    events: list[Event] = []
    for group in _touching(sorted(candidates, key=lambda event: event.start_s)):
        starts_s, ends_s = np.array([(event.start_s, event.end_s) for event in group]).T
        is_kept = np.zeros(len(group), bool)
        for index, event in sorted(enumerate(group), key=lambda pair: -pair[1].score):
            near = np.flatnonzero(is_kept & (starts_s < event.end_s) & (ends_s > event.start_s))
            is_kept[index] = not any(_hides(group[higher], event) for higher in near)
        events += itertools.compress(group, is_kept)
    return sorted(events, key=lambda event: (event.start_s, event.label))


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


def _hides(higher: Event, event: Event) -> bool:
    shared_s = min(higher.end_s, event.end_s) - max(higher.start_s, event.start_s)
    length_s = event.end_s - event.start_s
    if higher.label == event.label:
        return shared_s > _SAME_CLASS * min(length_s, higher.end_s - higher.start_s)
    assert higher.band_hz and event.band_hz
    (low_hz, high_hz), (other_low_hz, other_high_hz) = event.band_hz, higher.band_hz
    shared_hz = min(high_hz, other_high_hz) - max(low_hz, other_low_hz)
    if shared_s <= _SAME_TIME * length_s or shared_hz <= _SAME_BAND * (high_hz - low_hz):
        return False
    # A box inside a much wider one is often another animal, if it also scores well.
    both_hz = max(high_hz, other_high_hz) - min(low_hz, other_low_hz)
    return shared_hz > _SAME_BAND * both_hz or event.score < higher.score / 2 or event.score < 0


def _whole(events: list[Event], detectors: Mapping[str, Detector]) -> list[Event]:
    """A sound that may go on for long was proposed in pieces, which are joined again."""
    whole: list[Event] = []
    latest: dict[str, int] = {}
    for event in events:
        detector, index = detectors[event.label], latest.get(event.label)
        goes_on = detector.is_steady or detector.network is None
        gap_s = detector.typical_s / 2 if detector.is_steady else TOUCHING_S
        if goes_on and index is not None and event.start_s <= whole[index].end_s + gap_s:
            whole[index] = union(whole[index], event)
        else:
            latest[event.label] = len(whole)
            whole.append(event)
    return whole
