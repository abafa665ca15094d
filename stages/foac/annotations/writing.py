"""Writes results as CSV, Raven tables and Audacity labels. No name becomes a formula."""

import csv
import io
import math
import re
from pathlib import Path

import pandas as pd

from foac.annotations.events import Event, event_rows
from foac.audio.inputs import AudioInput
from foac.core.delimited import join_csv
from foac.core.escaping import inert
from foac.core.names import shown_name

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


def csv_rows(table: pd.DataFrame) -> list[list[str]]:
    """The header and the rows, as the text of their cells."""
    table = table.copy()
    for column in table.columns.intersection(["file", "label", "nearest", "truth", "site"]):
        table[column] = table[column].map(inert)
    if "clock_time" in table:
        table["clock_time"] = table.clock_time.dt.strftime("%Y-%m-%dT%H:%M:%S.%f").str[:-3]
    return parse_csv(table.round(6).to_csv(index=False, lineterminator="\r\n"))


def parse_csv(text: str) -> list[list[str]]:
    return list(csv.reader(io.StringIO(text, newline="")))


def csv_text(table: pd.DataFrame) -> str:
    return join_csv(csv_rows(table))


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
