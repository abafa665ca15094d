"""Reads Raven selection tables and Audacity label files."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

from foac.core.errors import FoacError
from foac.core.names import clean_name
from foac.core.progress import warn
from foac.core.settings import suggest
from foac.core.text import read_start, read_text

MAX_BYTES = 50_000_000
_NUMBER = r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?"
_BEGIN, _END, _LOW, _HIGH = "begin time (s)", "end time (s)", "low freq (hz)", "high freq (hz)"
_OFFSET, _FILES = "file offset (s)", ("begin path", "begin file")
_LABEL_COLUMNS = ("annotation", "species", "common name", "label", "class")
_NOT_LABELS = {"selection", "view", "channel", "confidence", "end path", "end file", *_FILES}
_TITLE_LINES = 10


@dataclass(frozen=True)
class Selection:
    where: str  # the file and line
    label: str
    start_s: float
    end_s: float
    band_hz: tuple[float, float] | None = None
    recording: str = ""  # as the table names it, if it does


def looks_like_labels(path: Path) -> bool:
    start = read_start(path)
    return _BEGIN in start or bool(re.search(rf"^{_NUMBER}\t{_NUMBER}(\t|\s*$)", start, re.M))


def read_selections(path: Path, label_column: str | None = None) -> list[Selection]:
    """The labelled ones. The content decides the format."""
    if "\0" in (text := read_text(path, MAX_BYTES, "label file", "UTF-8")):
        raise FoacError(f"{path}: is not plain text. Save it as UTF-8")
    lines = [
        (f"{path}, line {number}", line.split("\t"))
        for number, line in enumerate(re.split(r"\r\n|\r|\n", text), 1)
        if line.strip()
    ]
    heads = [i for i, (_, cells) in enumerate(lines[:_TITLE_LINES]) if _BEGIN in _names(cells)]
    found = _raven(path, lines[heads[0] :], label_column) if heads else _audacity(lines)
    for selection in found:
        if selection.end_s < selection.start_s:
            raise FoacError(f"{selection.where}: it ends before it starts. Correct the times")
    if unnamed := sum(not selection.label for selection in found):
        warn(f"{path}: {unnamed} of its {len(found)} selections have no label, and are left out")
    return [selection for selection in found if selection.label]


def _unquoted(cell: str) -> str:
    """Without the quotes that a spreadsheet puts around a cell."""
    cell = cell.strip()
    return cell[1:-1].replace('""', '"') if re.fullmatch(r'"([^"]|"")*"', cell) else cell


def _names(cells: list[str]) -> list[str]:
    return [clean_name(_unquoted(cell)).lower() for cell in cells]


def _number(cell: str, where: str, what: str) -> float:
    text = _unquoted(cell)
    if not re.fullmatch(_NUMBER, text, re.ASCII) or abs(float(text.replace(",", "."))) > 1e9:
        raise FoacError(
            f"{where}: {what} should be a number, but is {cell[:60]!r}. "
            "Raven and Audacity files separate their fields with tabs"
        )
    return float(text.replace(",", "."))


def _band(low: str, high: str, where: str) -> tuple[float, float] | None:
    if not (low.strip() and high.strip()):
        return None
    edges = _number(low, where, "the low frequency"), _number(high, where, "the high frequency")
    if 0 <= edges[1] < edges[0]:
        raise FoacError(f"{where}: its high frequency is below its low one")
    return edges if 0 <= edges[0] < edges[1] else None  # Audacity writes −1 for none


def _label(cell: str, where: str) -> str:
    if (text := _unquoted(cell)) == cell.strip() and text.count('"') % 2 and text[0] == '"':
        raise FoacError(f"{where}: the label opens a quote. A label can't hold a tab or line break")
    return clean_name(text)


def _audacity(lines: list[tuple[str, list[str]]]) -> list[Selection]:
    found: list[Selection] = []
    for where, cells in lines:
        cells = [*cells, "", ""]
        if _unquoted(cells[0]) == "\\" and found:
            found[-1] = replace(
                found[-1], band_hz=found[-1].band_hz or _band(cells[1], cells[2], where)
            )
            continue
        start_s = _number(cells[0], where, "the start")
        if any(cell.strip() for cell in cells[2:]) or re.fullmatch(_NUMBER, _unquoted(cells[1])):
            end_s, label = _number(cells[1], where, "the end"), cells[2]
        else:  # a time and a label alone
            end_s, label = start_s, cells[1]
        found.append(Selection(where, _label(label, where), start_s, end_s))
    return found


def _raven(path: Path, lines: list[tuple[str, list[str]]], wanted: str | None) -> list[Selection]:
    header = _names(lines[0][1])
    rows = [(where, cells) for where, cells in lines[1:] if _names(cells) != header]
    if _END not in header:
        raise FoacError(f"{path}: has no column `End Time (s)`")
    if not rows:
        return []
    column = _label_column(path, header, wanted)
    for name in (column, _BEGIN, _END, _LOW, _HIGH, _OFFSET, "selection", *_FILES):
        if header.count(name) > 1:
            raise FoacError(f"{path}: has two columns named `{name}`")
    found: dict[str, Selection] = {}
    for where, cells in rows:
        if any(cell.strip() for cell in cells[len(header) :]):
            raise FoacError(f"{where}: has {len(cells)} cells, the header {len(header)}")
        row = dict.fromkeys([*header, _LOW, _HIGH], "") | dict(zip(header, cells, strict=False))
        selection = _raven_row(row, column, where)
        key = _unquoted(row.get("selection", "")) or where
        found[key] = _one_of(found[key], selection) if key in found else selection
    if len({s.recording for s in found.values()}) > 1 and _OFFSET not in header:
        raise FoacError(f"{path}: covers several recordings, so it needs `File Offset (s)`")
    return list(found.values())


def _raven_row(row: dict[str, str], column: str, where: str) -> Selection:
    start_s, end_s = (_number(row[name], where, f"`{name}`") for name in (_BEGIN, _END))
    recording = next(filter(None, (_unquoted(row.get(name, "")) for name in _FILES)), "")
    if _OFFSET in row:
        offset_s = _number(row[_OFFSET], where, f"`{_OFFSET}`")
        if not recording and abs(offset_s - start_s) > 0.01:
            raise FoacError(f"{where}: lies in a later recording. Add the column `Begin Path`")
        start_s, end_s = offset_s, offset_s + end_s - start_s
    band = _band(row[_LOW], row[_HIGH], where)
    return Selection(where, _label(row[column], where), start_s, end_s, band, recording)


def _one_of(first: Selection, second: Selection) -> Selection:
    """Raven gives a selection a row in each view."""
    moved = max(abs(first.start_s - second.start_s), abs(first.end_s - second.end_s)) > 1e-3
    if moved or len({first.label, second.label} - {""}) > 1:
        raise FoacError(f"{second.where}: repeats a selection's number with another time or label")
    label, band = first.label or second.label, first.band_hz or second.band_hz
    return replace(first, label=label, band_hz=band, recording=first.recording or second.recording)


def _label_column(path: Path, header: list[str], wanted: str | None) -> str:
    if wanted is not None:
        if (name := _names([wanted])[0]) not in header:
            raise FoacError(f"{path}: has no column `{wanted}`. {suggest(name, header)}")
        return name
    others = [name for name in header if name and name not in _NOT_LABELS and name[-1] != ")"]
    candidates = list(dict.fromkeys([n for n in others if n in _LABEL_COLUMNS] or others))
    if len(candidates) != 1:
        choice = f"It could be: {', '.join(candidates)}" if candidates else "It seems to have none"
        raise FoacError(f"{path}: its label column is unclear. {choice}. Use --label-column")
    return candidates[0]
