"""Takes items a batch at a time."""

from collections.abc import Iterable, Iterator
from itertools import islice
from typing import TypeVar

T = TypeVar("T")
_BATCH_SAMPLES = 160_000


def batched(items: Iterable[T], size: int) -> Iterator[list[T]]:
    """`itertools.batched`, which Python 3.11 lacks."""
    iterator = iter(items)
    while batch := list(islice(iterator, size)):
        yield batch


def batch_size(length: int) -> int:
    """How many windows of so many samples the encoders get at once."""
    return max(1, _BATCH_SAMPLES // length)
