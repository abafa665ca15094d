"""Reads Audacity's label files: a start, an end and a label, and a band on a line of its own.

Scripts and ELAN write files like them, with a score or a duration before the label.
"""

from dataclasses import replace
from itertools import zip_longest
from pathlib import Path

from foac.core.delimited import tab_cells
from foac.core.errors import FoacError
from foac.monitoring.labels import cells
from foac.monitoring.labels.cells import is_time
from foac.monitoring.labels.selections import Selection

_MOST_DIGITS = 3  # of a number that names a class
Column = tuple[str, ...]


def is_audacity(lines: list[str]) -> bool:
    rows = map(tab_cells, lines)
    return any(len(row) > 1 and all(map(cells.NUMBER.fullmatch, row[:2])) for row in rows)


def read_audacity(path: Path, lines: list[str], wanted: str | None) -> list[Selection]:
    """With any `wanted`, whole numbers are labels."""
    found: list[Selection] = []
    times, others = [], []
    for line_number, line in enumerate(lines, 1):
        where, row = f"{path}, line {line_number}", [*tab_cells(line), "", ""]
        if not any(row):
            continue
        if row[0] == "\\" and found:
            edges = found[-1].band_hz or cells.band(row[1], row[2], where)
            found[-1] = replace(found[-1], band_hz=edges)
            continue
        start_s = cells.number(row[0], where, "the start")
        count = 2 if any(row[2:]) or is_time(row[1]) else 1  # a time and a label alone are a point
        end_s = cells.number(row[count - 1], where, "the end")
        found.append(Selection(where, None, start_s, end_s))
        times += [(where, row[0]), (where, row[count - 1])]
        others.append(row[count:])
    cells.require_one_decimal_mark(times)
    if not (columns := list(zip_longest(*others, fillvalue=""))):
        return []
    labels: Column | None
    if ".foac." in path.name:  # a scan wrote it, and a class may have any name
        labels = columns[0]
    elif _are_durations(columns[0], found):
        texts = [cell for _, cell in times]
        if cells.are_milliseconds(str(path), list(zip(texts[::2], texts[1::2], strict=True))):
            found = [replace(s, start_s=s.start_s / 1000, end_s=s.end_s / 1000) for s in found]
        labels = _labels(path, columns[1:], wanted)
    elif any(map(is_time, columns[0])) and any(map(cells.are_words, columns[1:])):
        raise FoacError(
            f"{path}: has three columns of numbers and no header, so its times are unclear. "
            "Add a first line that names the columns, such as start, end, score and label"
        )
    else:
        labels = _labels(path, columns[:1], wanted)
    if labels is None:
        return found
    pairs = zip(found, labels, strict=True)
    return [replace(s, label=cells.label(text, s.where, tabs=True)) for s, text in pairs]


def _are_durations(column: Column, found: list[Selection]) -> bool:
    """A single digit is more likely a class, though it may equal a length."""
    if all(cell.isdecimal() and len(cell) < 2 for cell in column):
        return False
    return all(
        is_time(cell) and abs(cells.number(cell, s.where, "it") - s.end_s + s.start_s) < 2e-3
        for cell, s in zip(column, found, strict=True)
    )


def _labels(path: Path, columns: list[Column], wanted: str | None) -> Column | None:
    """None for measurements. Small whole numbers name classes, unless they seem to count rows."""
    filled = [cell for cell in columns[0] if cell]
    if not all(map(is_time, filled)) or not filled:
        return columns[0]
    if not all(cell.isdecimal() for cell in filled):
        return None
    is_counting = len(set(filled)) == len(filled) > 2
    if wanted is None and (is_counting or max(map(len, filled)) > _MOST_DIGITS):
        raise FoacError(
            f"{path}: its labels are all numbers, such as {filled[0]}, which are not taken for "
            "labels. If they name classes, add --label-column label"
        )
    return columns[0]
