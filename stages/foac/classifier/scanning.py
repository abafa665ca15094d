"""From a recording's windows to events."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import torch

from foac.classifier.embedding import embedded
from foac.classifier.fitted import Fitted
from foac.classifier.heads import class_scores_of
from foac.classifier.inputs import Batch, Input
from foac.classifier.prominence import with_prominence

_GAP = 0.5  # of a window: sounds of one class that are closer than this make one event
_CLOCK = re.compile(r"(?<!\d)(\d{8})[_T$-]?(\d{6})(?!\d)")


@dataclass
class Event:
    start_s: float
    end_s: float
    label: str
    score: float


def scan_recording(fitted: Fitted, source: Input, batch: Batch, cache: Path | None) -> list[Event]:
    evidence, limits = fitted.evidence, fitted.limits(True)
    hearing, handicaps = evidence.ear.hearing, fitted.held.handicaps.numpy()

    def scored() -> Iterator[tuple[int, float, tuple[np.ndarray, np.ndarray]]]:
        for rows in embedded(evidence.ear, evidence.views.shape[-1], source, batch, cache):
            if len(rows):
                scores = class_scores_of(fitted.scan_head, torch.from_numpy(rows["raw"].copy()))
                items = zip(rows["active"] / hearing.rate_hz, scores.numpy(), strict=True)
                yield from zip(rows["start"], rows["level_db"], items, strict=True)

    def accepted() -> Iterator[Event]:
        for (span, scores), prominence in with_prominence(scored(), hearing.length, alone=0):
            scores = scores - float(1 - prominence) * handicaps
            if scores[index := scores.argmax()] > limits[index]:
                start_s, end_s = span.tolist()
                yield Event(start_s, end_s, evidence.classes[index], float(scores[index]))

    return merged(accepted(), _GAP * hearing.seconds)


def merged(hits: Iterable[Event], gap_s: float) -> list[Event]:
    """Neighbours of one class join. Of two classes that claim one sound, the higher keeps it."""
    events: list[Event] = []
    for hit in hits:
        while events and _claim_one_sound(events[-1], hit) and events[-1].score < hit.score:
            events.pop()
        last = events[-1] if events else None
        if last and last.label == hit.label and hit.start_s - last.end_s < gap_s:
            last.start_s, last.end_s = min(last.start_s, hit.start_s), max(last.end_s, hit.end_s)
            last.score = max(last.score, hit.score)
        elif not (last and _claim_one_sound(hit, last) and hit.score <= last.score):
            events.append(hit)
    return sorted(events, key=lambda event: event.start_s)


def _claim_one_sound(event: Event, other: Event) -> bool:
    """Whether another class's event covers most of this one."""
    shared_s = min(event.end_s, other.end_s) - max(event.start_s, other.start_s)
    return event.label != other.label and shared_s >= 0.5 * (event.end_s - event.start_s)


def started_at(name: str) -> datetime | None:
    """From a file name with 20240501_053000, as AudioMoth and Song Meter write it."""
    if found := _CLOCK.search(Path(name).name):
        with suppress(ValueError):
            clock = datetime.strptime(found[1] + found[2], "%Y%m%d%H%M%S")
            return clock if 1970 <= clock.year < 2200 else None
    return None


def event_table(found: list[tuple[Input, list[Event]]]) -> pd.DataFrame:
    rows = [(source.name, *vars(event).values()) for source, events in found for event in events]
    table = pd.DataFrame(rows, columns=["file", "start_s", "end_s", "label", "score"])
    table = table.astype(dict.fromkeys(["start_s", "end_s", "score"], float))
    clocks = {source.name: started_at(source.name) for source, _ in found}
    if any(clocks.values()):
        starts = [(clocks[row.file], timedelta(seconds=row.start_s)) for row in table.itertuples()]
        table["clock_time"] = pd.to_datetime([clock and clock + lapse for clock, lapse in starts])
    return table
