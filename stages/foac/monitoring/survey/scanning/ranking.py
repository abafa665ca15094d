"""Finds the highest events of each class, also among candidates below the threshold."""

import bisect
import heapq
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator

from foac.monitoring.labels.events import TOUCHING_S, Event

_NEIGHBOURS = 100  # candidates that one event may hide: a hop can be a twentieth of a window


def highest(recordings: list[list[Event]], top: int) -> list[list[Event]]:
    """Keeps the `top` highest of each class over all recordings. Of equal scores, the first."""
    everywhere = [event for events in recordings for event in events]
    taken: Counter[str] = Counter()
    kept = set()
    for event in sorted(everywhere, key=lambda event: -event.score):
        taken[event.label] += 1
        if taken[event.label] <= top:
            kept.add(id(event))
    return [[event for event in events if id(event) in kept] for events in recordings]


class Shortlist:
    """The best candidates that fail their thresholds, in memory that depends on `top` alone."""

    def __init__(self, top: int, passes: Callable[[Event], bool]) -> None:
        self._top, self._passes = top, passes
        self._heaps: dict[str, list[tuple[float, int, Event]]] = defaultdict(list)

    def watch(self, candidates: Iterable[Event]) -> Iterator[Event]:
        """Passes every candidate on."""
        for number, candidate in enumerate(candidates):
            if not self._passes(candidate):
                heap = self._heaps[candidate.label]
                push = heapq.heappush if len(heap) < _NEIGHBOURS * self._top else heapq.heappushpop
                push(heap, (candidate.score, -number, candidate))
            yield candidate

    def fill(self, events: list[Event]) -> list[Event]:
        """The highest events, and where a class has too few, runners-up that touch none of them."""
        (events,) = highest([events], self._top)
        for label, heap in self._heaps.items():
            taken = sorted((e.start_s, e.end_s) for e in events if e.label == label)
            for *_, candidate in sorted(heap, reverse=True):
                if len(taken) >= self._top:
                    break
                place = bisect.bisect(taken, (candidate.end_s + TOUCHING_S,))
                if place == 0 or taken[place - 1][1] + TOUCHING_S < candidate.start_s:
                    taken.insert(place, (candidate.start_s, candidate.end_s))
                    events.append(candidate)
        return sorted(events, key=lambda event: event.start_s)
