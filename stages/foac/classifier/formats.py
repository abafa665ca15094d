"""Results as text. No name becomes a spreadsheet's formula, or a path out of its folder."""

import re
from pathlib import Path

import pandas as pd

from foac.classifier.inputs import file_input
from foac.classifier.scanning import Event
from foac.core.files import fingerprint

_RAVEN = (
    "Selection\tView\tChannel\tBegin Time (s)\tEnd Time (s)\tLow Freq (Hz)\tHigh Freq (Hz)\t"
    "Annotation\tConfidence\tBegin Path\tFile Offset (s)\n"
)
_RESERVED = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)  # on Windows
_NAME_BYTES = 100


def inert(text: str) -> str:
    """With an apostrophe in front, if a spreadsheet would compute it."""
    return f"'{text}" if re.match(r"[\t\r\n]|\s*[=+\-@＝＋－＠]", text) else text


def printable(text: str) -> str:
    return "".join(c if c.isprintable() or c == " " else "?" for c in text)


def _field(text: str) -> str:
    """For files of tabs, where a quote in front would open a quoted field for many readers."""
    text = re.sub(r"[\t\r\n]", " ", text)
    return f"'{text}" if text.startswith('"') else inert(text)


def file_name(text: str) -> str:
    """One harmless part of a path. A name that had to change gets a hash, to stay distinct."""
    safe = re.sub(r'[\x00-\x1f\x7f/\\:*?"<>|]', "_", text).strip(". ")
    safe = safe.encode()[:_NAME_BYTES].decode(errors="ignore")
    if safe == text and not _RESERVED.match(safe):
        return safe
    return f"{safe.replace('.', '_')}_{fingerprint(text)[:6]}"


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
