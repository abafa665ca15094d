"""How far a window rises above those around it: the one thing that the encoders can't hear."""

import statistics
from collections import deque
from collections.abc import Iterable, Iterator
from typing import TypeVar

import torch
from torch import Tensor

_REACH = 6  # windows' lengths, on either side
_FEWEST = 5  # windows, for their median to mean something
_LEAST_DB, _FULL_DB = 2.0, 8.0
_TAIL, _OWN_SHARE = 0.997, 0.5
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


def handicaps_of(logits: Tensor, prominence: Tensor, stranger: float) -> Tensor:
    """For each class, how far the steady background scores above another sound's usual score.

    So a class that resembles the background doesn't raise the threshold for sounds that stand out.
    A class's own tail is a noisy guide to new audio, so half of it is the highest class's.
    """
    if len(steady := logits[prominence < 1]) < _FEWEST:
        return torch.zeros(logits.shape[1])
    tails = steady.quantile(_TAIL, dim=0)
    return (_OWN_SHARE * tails + (1 - _OWN_SHARE) * tails.max() - stranger).clamp_min(0)
