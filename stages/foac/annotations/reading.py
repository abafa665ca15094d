"""Reads a table of events in any of its formats. The content decides which."""

from pathlib import Path

from foac.annotations.audacity import is_audacity, read_audacity
from foac.annotations.cells import NUMBER
from foac.annotations.columns import is_header
from foac.annotations.selections import Selection
from foac.annotations.tables import read_table
from foac.core.delimited import Header, find_header, split_lines, tab_cells
from foac.core.errors import FoacError
from foac.core.text import read_start, read_text

MAX_BYTES = 50_000_000
FORMATS = (
    "foac reads Raven tables, Audacity labels, and CSV with a header such as "
    "file,start_s,end_s,label"
)


def looks_like_events(path: Path) -> bool:
    lines = split_lines(read_start(path))
    return bool(_header(lines)) or is_audacity(lines)


def read_selections(path: Path, label_column: str | None = None) -> list[Selection]:
    """All of them. `selections.usable` says which are examples."""
    if "\0" in (text := read_text(path, MAX_BYTES, "label file", "UTF-8")):
        raise FoacError(f"{path}: is not plain text. Save it as UTF-8")
    lines = split_lines(text)
    if header := _header(lines):
        found = read_table(path, lines, header, label_column)
    elif path.suffix.lower() == ".csv" and text.strip() and not is_audacity(lines):
        raise FoacError(f"{path}: has no columns of start and end times. {FORMATS}")
    else:
        found = read_audacity(path, lines)
    for selection in found:
        if selection.end_s < selection.start_s:
            raise FoacError(f"{selection.where}: it ends before it starts. Correct the times")
    return found


def _header(lines: list[str]) -> Header | None:
    """A line that starts with a number is Audacity's, whatever its label says."""
    header = find_header(lines, is_header)
    return None if header and NUMBER.fullmatch(tab_cells(lines[header.line])[0]) else header
