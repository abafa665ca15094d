"""Merges accepted candidates into events."""

from collections.abc import Iterable

from foac.annotations.events import Event, union


def merged(hits: Iterable[Event], gap_s: float) -> list[Event]:
    """Neighbours of one class join. Of two classes that claim one sound, the higher keeps it."""
    events: list[Event] = []
    for hit in hits:
        while events and _claim_one_sound(events[-1], hit) and events[-1].score < hit.score:
            events.pop()
        last = events[-1] if events else None
        if last and last.label == hit.label and hit.start_s - last.end_s < gap_s:
            events[-1] = union(last, hit)
        elif not (last and _claim_one_sound(hit, last) and hit.score <= last.score):
            events.append(hit)
    return sorted(events, key=lambda event: event.start_s)


def _claim_one_sound(event: Event, other: Event) -> bool:
    """Whether another class's event covers most of this one."""
    shared_s = min(event.end_s, other.end_s) - max(event.start_s, other.start_s)
    return event.label != other.label and shared_s >= 0.5 * (event.end_s - event.start_s)
