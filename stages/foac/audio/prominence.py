"""Measures how much louder a window is than those around it. Encoders ignore the level."""

import statistics
from collections import deque
from collections.abc import Iterable, Iterator
from typing import TypeVar

_REACH = 6  # windows' lengths, on either side
_FEWEST = 5  # windows, for their median to mean something
_LEAST_DB, _FULL_DB = 2.0, 8.0
T = TypeVar("T")


def with_prominence(
    windows: Iterable[tuple[int, float, T]], length: int, alone: float
) -> Iterator[tuple[T, float]]:
    """From (start, level in dB, item), in order, to each item and its prominence, 0 to 1.

    A window with too few around it gets `alone`.
    """
    reach = _REACH * length
    around: deque[tuple[int, float]] = deque()
    waiting: deque[tuple[int, float, T]] = deque()

    def first() -> tuple[T, float]:
        start, level_db, item = waiting.popleft()
        while around[0][0] < start - reach:
            around.popleft()
        if len(around) < _FEWEST:
            return item, alone
        rise_db = level_db - statistics.median(level for _, level in around)
        return item, min(1.0, max(0.0, (rise_db - _LEAST_DB) / (_FULL_DB - _LEAST_DB)))

    for window in windows:
        while waiting and window[0] > waiting[0][0] + reach:
            yield first()
        around.append(window[:2])
        waiting.append(window)
    while waiting:
        yield first()
