"""Keeps one event for each sound, of the candidates that stand for it."""

from collections.abc import Iterable, Iterator, Mapping

from foac.annotations.events import Event
from foac.detection.merging import TOUCHING_S, union
from foac.detectors.detector import Detector

_SAME_CLASS = 0.3  # of the shorter of two: if they share more time, they are one call
_SAME_TIME, _SAME_BAND = 0.6, 0.5  # of an event: if another class's covers more, it is that sound


def distinct(accepted: Iterable[Event], detectors: Mapping[str, Detector]) -> list[Event]:
    """In order of time. Of candidates that claim one sound, the highest keeps it."""
    events = []
    for group in _touching(sorted(accepted, key=lambda event: event.start_s)):
        kept: list[Event] = []
        for event in sorted(group, key=lambda event: -event.score):
            if not any(_hides(higher, event) for higher in kept):
                kept.append(event)
        events += kept
    return _whole(sorted(events, key=lambda event: (event.start_s, event.label)), detectors)


def _touching(events: list[Event]) -> Iterator[list[Event]]:
    group, end_s = list[Event](), 0.0
    for event in events:
        if group and event.start_s >= end_s - TOUCHING_S:
            yield group
            group = []
        group.append(event)
        end_s = max(end_s, event.end_s)
    yield group


def _hides(higher: Event, event: Event) -> bool:
    shared_s = min(higher.end_s, event.end_s) - max(higher.start_s, event.start_s)
    if shared_s <= 0:
        return False
    length_s = event.end_s - event.start_s
    if higher.label == event.label:
        return shared_s > _SAME_CLASS * min(length_s, higher.end_s - higher.start_s)
    assert higher.band_hz and event.band_hz
    (low_hz, high_hz), (other_low_hz, other_high_hz) = event.band_hz, higher.band_hz
    shared_hz = min(high_hz, other_high_hz) - max(low_hz, other_low_hz)
    return shared_s > _SAME_TIME * length_s and shared_hz > _SAME_BAND * (high_hz - low_hz)


def _whole(events: list[Event], detectors: Mapping[str, Detector]) -> list[Event]:
    """A sound that may go on for long was proposed in pieces, which are joined again."""
    whole: list[Event] = []
    latest: dict[str, int] = {}
    for event in events:
        detector, index = detectors[event.label], latest.get(event.label)
        goes_on = detector.is_steady or detector.network is None
        if goes_on and index is not None and event.start_s <= whole[index].end_s + TOUCHING_S:
            whole[index] = union(whole[index], event)
        else:
            latest[event.label] = len(whole)
            whole.append(event)
    return whole
