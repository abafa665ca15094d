"""Writes results as CSV, Raven tables and Audacity labels. No name becomes a formula."""

import math
import re
from pathlib import Path

import pandas as pd

from foac.audio.inputs import AudioInput
from foac.core.escaping import inert
from foac.core.names import shown_name
from foac.monitoring.labels.events import Event, event_rows

_RAVEN = (
    "Selection\tView\tChannel\tBegin Time (s)\tEnd Time (s)\tLow Freq (Hz)\tHigh Freq (Hz)\t"
    "Annotation\tConfidence\tBegin Path\tFile Offset (s)"
)


def _field(text: str) -> str:
    return inert(re.sub(r"[\t\r\n]", " ", text), quotes=True)


def event_table(
    found: list[tuple[AudioInput, list[Event]]], real_speed: bool = True
) -> pd.DataFrame:
    columns, rows = event_rows(found, real_speed)
    table = pd.DataFrame(rows, columns=columns)
    if "clock_time" in table:
        table["clock_time"] = pd.to_datetime(table.clock_time.tolist())
    return table.astype(dict.fromkeys(["start_s", "end_s", "score"], float))


def raven_text(
    events: list[Event],
    recording: Path,
    band_hz: tuple[float, float],
    more: dict[str, list[str]] | None = None,
    channel: int = 1,
) -> str:
    """`band_hz` is for events with no band of their own. `more` has further columns."""
    path, more = _field(shown_name(recording.absolute())), more or {}
    rows = [[_RAVEN, *more]]
    for index, e in enumerate(events):
        low_hz, high_hz = e.band_hz or band_hz
        score = "" if math.isnan(e.score) else f"{e.score:.4f}"
        cells = (
            f"{index + 1}\tSpectrogram 1\t{channel}\t{e.start_s:.6f}\t{e.end_s:.6f}\t"
            f"{low_hz:.1f}\t{high_hz:.1f}\t{_field(e.label)}\t{score}\t{path}\t"
            f"{e.start_s:.6f}"
        )
        rows.append([cells, *(column[index] for column in more.values())])
    return "".join("\t".join(row) + "\n" for row in rows)


def audacity_text(events: list[Event]) -> str:
    return "".join(f"{e.start_s:.6f}\t{e.end_s:.6f}\t{_field(e.label)}\n" for e in events)
