"""An event in a recording, and the table of a scan's events."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from foac.audio.inputs import AudioInput
from foac.core.escaping import inert

COLUMNS = ["file", "start_s", "end_s", "label", "score"]
CLOCK_COLUMNS = ["clock_time", "time_zone"]  # where any recording has them
COUNT_COLUMN = "count"  # where events are joined into bouts
TOUCHING_S = 1e-6  # times that are closer than this differ by rounding alone
MIN_IOU = 0.3  # a detection hits a label if their intersection over union, in time, exceeds this
_SAME_SOUND = 0.3  # of the shorter of two boxes
Row = tuple[Any, ...]
Span = tuple[Any, Any]


@dataclass(slots=True)
class Event:
    start_s: float
    end_s: float
    label: str
    score: float
    band_hz: tuple[float, float] | None = None  # None is all that the classifier hears
    count: int = 1  # of the events in a bout

    @property
    def span(self) -> Span:
        return self.start_s, self.end_s


def is_same_sound(one: Span, other: Span) -> Any:
    """Whether two boxes in one recording are one sound: they share enough of the shorter's time.

    Each is a start and an end, as numbers or as arrays.
    """
    (start, end), (other_start, other_end) = one, other
    # The shared time is the least of these two and of the lengths. Comparing each needs no numpy.
    ahead_s, behind_s = end - other_start, other_end - start
    own_s, others_s = _SAME_SOUND * (end - start), _SAME_SOUND * (other_end - other_start)
    is_enough = (ahead_s > own_s) & (behind_s > own_s)
    is_equal = (start == other_start) & (end == other_end)  # also two points
    return is_enough | ((ahead_s > others_s) & (behind_s > others_s)) | is_equal


def overlaps(rows: np.ndarray, start_s: float, end_s: float) -> np.ndarray:
    """Each row's intersection over union with a span. Below 0 if they are apart."""
    shared_s = np.minimum(rows["end_s"], end_s) - np.maximum(rows["start_s"], start_s)
    whole_s = np.maximum(rows["end_s"], end_s) - np.minimum(rows["start_s"], start_s)
    return (shared_s + 1e-9) / (whole_s + 1e-9)


def union(event: Event, other: Event) -> Event:
    """The box around both, with the higher score."""
    band, second = event.band_hz, other.band_hz
    return Event(
        min(event.start_s, other.start_s),
        max(event.end_s, other.end_s),
        event.label,
        max(event.score, other.score),
        (min(band[0], second[0]), max(band[1], second[1])) if band and second else None,
    )


def event_rows(
    found: list[tuple[AudioInput, list[Event]]], real_speed: bool = True
) -> tuple[list[str], list[Row]]:
    """The columns and the rows of their table.

    `real_speed` says whether time-expanded files were heard at their real speed.
    """
    rows, clocks = list[Row](), 0
    for source, events in found:
        metadata = source.metadata()
        start, slowed = metadata.started_at, 1 if real_speed else metadata.slowed
        zone = start and zone_name(start)
        clocks = max(clocks, bool(start) + bool(zone))
        for e in events:
            clock = start and start.replace(tzinfo=None) + timedelta(seconds=e.start_s / slowed)
            rows.append((source.name, e.start_s, e.end_s, e.label, e.score, clock, zone))
    columns = COLUMNS + CLOCK_COLUMNS[:clocks]
    return columns, [row[: len(columns)] for row in rows]


def zone_name(clock: datetime) -> str | None:
    return f"UTC{clock.isoformat()[-6:]}" if clock.tzinfo else None


def cells_of(row: Row) -> list[str]:
    """As text, exactly as `core.tables.csv_rows` gives it, but with no pandas."""
    file, start_s, end_s, label, score, *clock = row
    start_s, end_s, score = map(str, np.round([start_s, end_s, score], 6).tolist())
    times = [c.isoformat("T", "milliseconds") if isinstance(c, datetime) else c for c in clock]
    return [inert(file), start_s, end_s, inert(label), score, *(time or "" for time in times)]
