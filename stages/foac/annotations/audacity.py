"""Reads Audacity's label files: a start, an end and a label, and a band on a line of its own."""

from dataclasses import replace
from pathlib import Path

from foac.annotations.cells import NUMBER, band, label, number
from foac.annotations.selections import Selection
from foac.core.delimited import tab_cells


def is_audacity(lines: list[str]) -> bool:
    rows = map(tab_cells, lines)
    return any(len(cells) > 1 and all(map(NUMBER.fullmatch, cells[:2])) for cells in rows)


def read_audacity(path: Path, lines: list[str]) -> list[Selection]:
    found: list[Selection] = []
    for line_number, line in enumerate(lines, 1):
        where, cells = f"{path}, line {line_number}", [*tab_cells(line), "", ""]
        if not any(cells):
            continue
        if cells[0] == "\\" and found:
            edges = found[-1].band_hz or band(cells[1], cells[2], where)
            found[-1] = replace(found[-1], band_hz=edges)
            continue
        start_s = number(cells[0], where, "the start")
        if any(cells[2:]) or NUMBER.fullmatch(cells[1]):
            end_s, text = number(cells[1], where, "the end"), cells[2]
        else:  # a time and a label alone
            end_s, text = start_s, cells[1]
        found.append(Selection(where, label(text, where, tabs=True), start_s, end_s))
    return found
