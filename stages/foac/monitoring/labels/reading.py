"""Reads a table of events in any of its formats. The content decides which."""

from pathlib import Path

from foac.core.delimited import Header, find_header, split_lines, tab_cells
from foac.core.errors import FoacError
from foac.core.text import read_start, read_text
from foac.monitoring.labels.cells import NUMBER
from foac.monitoring.labels.columns import Columns, is_header
from foac.monitoring.labels.formats import elan, label_studio, praat, sonic_visualiser
from foac.monitoring.labels.formats.audacity import is_audacity, read_audacity
from foac.monitoring.labels.selections import Selection
from foac.monitoring.labels.tables import read_table

MAX_BYTES = 50_000_000
FORMATS = (
    "foac reads the labels of Raven, Audacity, Praat, ELAN, Sonic Visualiser and Label Studio, "
    "and CSV with a header such as file,start_s,end_s,label"
)
OWN_SUFFIXES = (".textgrid", ".eaf", ".svl")  # of files that hold nothing but labels
_DOCUMENTS = (
    (praat.is_textgrid, praat.read_textgrid),
    (elan.is_eaf, elan.read_eaf),
    (sonic_visualiser.is_svl, sonic_visualiser.read_svl),
    (label_studio.is_label_studio, label_studio.read_label_studio),
)


def looks_like_events(path: Path) -> bool:
    lines = split_lines(start := read_start(path))
    if path.suffix.lower() in OWN_SUFFIXES or any(fits(start) for fits, _ in _DOCUMENTS):
        return True
    if path.suffix.lower() == ".json":
        return False
    return bool(elan.export_header(lines) or _header(lines)) or (
        is_audacity(lines) or elan.is_plain_export(lines[:-1] or lines, share=1)
    )


def names_its_recordings(path: Path) -> bool:
    header = _header(split_lines(start := read_start(path)))
    if header is None:
        return label_studio.is_label_studio(start)
    return bool({"path", "file"} & set(Columns(path, header.cells).index))


def read_selections(path: Path, label_column: str | None = None) -> list[Selection]:
    """All of them. `selections.usable` says which are examples."""
    if (start := read_start(path)).startswith("ooBinaryFile"):
        raise FoacError(f"{path}: is a binary TextGrid. In Praat, choose Save as text file")
    if "\0" in (text := read_text(path, MAX_BYTES, "label file", "UTF-8")):
        raise FoacError(f"{path}: is not plain text. Save it as UTF-8")
    read = next((read for fits, read in _DOCUMENTS if fits(start)), _read_lines)
    found = read(path, text, label_column)
    for selection in found:
        if selection.end_s < selection.start_s:
            raise FoacError(f"{selection.where}: it ends before it starts. Correct the times")
    return found


def _read_lines(path: Path, text: str, label_column: str | None) -> list[Selection]:
    lines, suffix = split_lines(text), path.suffix.lower()
    if header := elan.export_header(lines):
        return elan.read_export(path, lines, header, label_column)
    if header := _header(lines):
        found = read_table(path, lines, header, label_column)
        return sonic_visualiser.typed(found) if header.cells[0].lower() == "time" else found
    if elan.is_plain_export(lines, share=0.5):
        return elan.read_plain_export(path, lines, label_column)
    if suffix in (".csv", ".json", *OWN_SUFFIXES) and text.strip() and not is_audacity(lines):
        raise FoacError(f"{path}: has no columns of start and end times. {FORMATS}")
    return read_audacity(path, lines, label_column)


def _header(lines: list[str]) -> Header | None:
    """A line that starts with a number is Audacity's, whatever its label says."""
    header = find_header(lines, is_header)
    if header is None or NUMBER.fullmatch(tab_cells(lines[header.line])[0]):
        return sonic_visualiser.implied_header(lines)
    return header
