"""Joins the events of each class into bouts, for `--gap`."""

from collections.abc import Iterable
from dataclasses import replace

from foac.monitoring.labels.events import TOUCHING_S, Event, union


def joined(events: Iterable[Event], gap_s: float) -> list[Event]:
    """Those that are at most `gap_s` apart become one, which counts them. They may be bouts."""
    bouts: list[Event] = []
    latest: dict[str, int] = {}
    for event in sorted(events, key=lambda event: event.start_s):
        index = latest.get(event.label)
        if index is not None and may_join(bouts[index], event.start_s, gap_s):
            count = bouts[index].count + event.count
            bouts[index] = replace(union(bouts[index], event), count=count)
        else:
            latest[event.label] = len(bouts)
            bouts.append(event)
    return bouts


def may_join(bout: Event, start_s: float, gap_s: float) -> bool:
    return start_s - bout.end_s <= gap_s + TOUCHING_S
