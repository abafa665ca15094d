"""Reads tables that have a header: Raven's, and CSV from foac and many other programs."""

import math
from dataclasses import replace
from pathlib import Path

from foac.core.delimited import Header, read_rows
from foac.core.errors import FoacError
from foac.core.escaping import as_written
from foac.core.names import clean_name
from foac.monitoring.labels import cells
from foac.monitoring.labels.columns import Columns
from foac.monitoring.labels.selections import Mark, Selection
from foac.monitoring.labels.verdicts import WORDS

Row = tuple[str, list[str]]  # the file and line, and the cells
_MARKS = {"right": None, "wrong": Mark.WRONG, "unsure": Mark.UNKNOWN}


def read_table(path: Path, lines: list[str], header: Header, wanted: str | None) -> list[Selection]:
    """`wanted` names the column of labels."""
    columns = Columns(path, header.cells)
    if columns.is_raven and not {"end", "duration"} & set(columns.index):
        raise FoacError(f"{path}: has no column `End Time (s)`")
    unquoted = columns.is_raven and header.delimiter == "\t"
    if not (rows := list(read_rows(path, lines, header, quoted=not unquoted))):
        return []
    values = [row for _, row in rows]
    ticked = [] if wanted is not None else columns.ticked(values)
    column = None if ticked else columns.label(values, wanted)
    columns.require_unique([*columns.index.values(), *([] if column is None else [column])])
    numbers = [columns.index[r] for r in ("start", "end", "low", "high") if r in columns.index]
    cells.require_one_decimal_mark([(where, row[i]) for where, row in rows for i in numbers])
    found = []
    for where, row in _one_row_each(rows, columns, column):
        selection = _selection(where, row, columns, unquoted)
        if column is not None:
            selection = replace(selection, label=cells.label(row[column], where, unquoted))
            if columns.is_kaleidoscope and selection.label == "Noise":
                selection = replace(selection, mark=Mark.EMPTY)
        found += _ticked(selection, row, columns, ticked) if ticked else [selection]
    runs_on = columns.is_raven and "file_offset" not in columns.index
    if runs_on and len({selection.recording for selection in found}) > 1:
        raise FoacError(f"{path}: covers several recordings, so it needs `File Offset (s)`")
    return found


def _one_row_each(rows: list[Row], columns: Columns, label: int | None) -> list[Row]:
    """Raven gives a selection a row in each view. Numbers restart where tables were joined."""
    if not (columns.is_raven and "number" in columns.index):
        return rows
    index, merged = columns.index, []
    files = [index[role] for role in ("path", "file") if role in index]
    latest: dict[tuple[str, float], list[str]] = {}
    for where, row in rows:
        key = row[index["number"]].strip(), round(_time(where, row, columns, "start"), 3)
        first = latest.get(key) if key[0] else None
        if first is None or any(_differ(first[i], row[i]) for i in files):
            latest[key] = row
            merged.append((where, row))
            continue
        if label is not None and _differ(first[label], row[label]):
            raise FoacError(f"{where}: repeats a selection's number and time with another label")
        first[:] = [old if old.strip() else new for old, new in zip(first, row, strict=True)]
        if "channel" in index and _differ(first[index["channel"]], row[index["channel"]]):
            first[index["channel"]] = "all"
    return merged


def _differ(cell: str, other: str) -> bool:
    return len({clean_name(cell), clean_name(other)} - {""}) > 1


def _time(where: str, row: list[str], columns: Columns, role: str) -> float:
    index = columns.index[role]
    return columns.unit_s(role) * cells.number(row[index], where, f"`{columns.names[index]}`")


def _selection(where: str, row: list[str], columns: Columns, tabs: bool) -> Selection:
    """All but its label."""

    def cell(role: str) -> str:
        return row[columns.index[role]].strip() if role in columns.index else ""

    recording = as_written(cell("path") or cell("file"), tabs)
    if recording and columns.is_kaleidoscope:
        recording = "/".join(filter(None, [cell("root"), cell("folder"), recording]))
    if recording and not (cell("start") or cell("end") or cell("duration") or columns.is_raven):
        start_s, end_s = 0.0, math.inf  # a manifest's row for a whole file
    elif "end" in columns.index:
        start_s, end_s = (_time(where, row, columns, role) for role in ("start", "end"))
    else:
        start_s = end_s = _time(where, row, columns, "start")
        if "duration" in columns.index:
            end_s += _time(where, row, columns, "duration")
    if "file_offset" in columns.index:
        offset_s = _time(where, row, columns, "file_offset")
        if not recording and abs(offset_s - start_s) > 0.01:
            raise FoacError(f"{where}: lies in a later recording. Add the column `Begin Path`")
        if offset_s != start_s:
            start_s, end_s = offset_s, offset_s + (end_s - start_s)
    return Selection(
        where,
        None,
        start_s,
        end_s,
        cells.band(cell("low"), cell("high"), where, columns.unit_hz()),
        recording,
        _channel(where, cell("channel"), columns),
        clean_name(cell("group")),
        _MARKS[WORDS.get(cell("verdict").lower(), "right")],
        as_played=not (columns.is_kaleidoscope or columns.key("start") == "starts"),
        is_unchecked=cell("score").lower() not in cells.MISSING and not cell("verdict"),
    )


def _channel(where: str, cell: str, columns: Columns) -> int | None:
    if cell.lower() in {*cells.MISSING, "all"}:
        return None
    channel = cells.number(cell, where, "the channel") + columns.is_kaleidoscope  # it counts from 0
    if channel < 0 or channel % 1:
        raise FoacError(f"{where}: the channel should be 1 or more, but is {cell[:60]!r}")
    # A detector, such as foac or BirdNET, hears all channels and writes 1.
    return None if channel == 0 or (channel == 1 and "score" in columns.index) else int(channel)


def _ticked(
    selection: Selection, row: list[str], columns: Columns, ticked: list[int]
) -> list[Selection]:
    """One for each class that DCASE marks POS. Its column `Q` has no name for the class."""
    ticks = {columns.names[index]: row[index].strip().upper() for index in ticked}
    for name, tick in ticks.items():
        if tick not in ("POS", "NEG", "UNK", ""):
            raise FoacError(
                f"{selection.where}: `{name}` should be POS, NEG or UNK, but is {tick[:60]!r}"
            )
    labels = [None if name.upper() == "Q" else name for name, t in ticks.items() if t == "POS"]
    mark = Mark.WRONG if set(ticks.values()) == {"NEG"} else Mark.UNKNOWN
    return [replace(selection, label=label) for label in labels] or [
        replace(selection, label="", mark=mark)
    ]
