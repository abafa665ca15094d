"""Writes results as CSV, Raven tables and Audacity labels. No name becomes a formula."""

import re
from pathlib import Path

import pandas as pd

from foac.annotations.events import Event
from foac.audio.inputs import file_input
from foac.core.escaping import inert

_RAVEN = (
    "Selection\tView\tChannel\tBegin Time (s)\tEnd Time (s)\tLow Freq (Hz)\tHigh Freq (Hz)\t"
    "Annotation\tConfidence\tBegin Path\tFile Offset (s)\n"
)


def _field(text: str) -> str:
    """For files of tabs, where a quote in front would open a quoted field for many readers."""
    text = re.sub(r"[\t\r\n]", " ", text)
    return f"'{text}" if text.startswith('"') else inert(text)


def csv_text(table: pd.DataFrame) -> str:
    table = table.copy()
    for column in table.columns.intersection(["file", "label", "nearest"]):
        table[column] = table[column].map(inert)
    if "clock_time" in table:
        table["clock_time"] = table.clock_time.dt.strftime("%Y-%m-%dT%H:%M:%S.%f").str[:-3]
    return table.round(6).to_csv(index=False, lineterminator="\n")


def raven_text(events: list[Event], recording: Path, band_hz: tuple[float, float]) -> str:
    path = _field(file_input(recording.absolute()).name)
    return _RAVEN + "".join(
        f"{number}\tSpectrogram 1\t1\t{e.start_s:.6f}\t{e.end_s:.6f}\t{band_hz[0]:.1f}\t"
        f"{band_hz[1]:.1f}\t{_field(e.label)}\t{e.score:.4f}\t{path}\t{e.start_s:.6f}\n"
        for number, e in enumerate(events, 1)
    )


def audacity_text(events: list[Event]) -> str:
    return "".join(f"{e.start_s:.6f}\t{e.end_s:.6f}\t{_field(e.label)}\n" for e in events)
