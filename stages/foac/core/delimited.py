"""Finds the header of a user's table, splits its rows into cells, and joins cells."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from foac.core.errors import FoacError

_TITLE_LINES = 10  # how far down the header may be
_LONGEST_HEADER = 50_000


@dataclass(frozen=True)
class Header:
    line: int  # counted from 0
    delimiter: str
    cells: list[str]


def split_lines(text: str) -> list[str]:
    return io.StringIO(text, newline="").readlines()


def tab_cells(line: str) -> list[str]:
    """Raven and Audacity quote nothing, but a spreadsheet may put quotes around a cell."""
    cells = [cell.strip() for cell in line.split("\t")]
    return [c[1:-1].replace('""', '"') if re.fullmatch(r'"([^"]|"")*"', c) else c for c in cells]


def find_header(lines: list[str], is_header: Callable[[list[str]], bool]) -> Header | None:
    for index, line in enumerate(lines[:_TITLE_LINES]):
        for delimiter in "\t,;|":
            reader = csv.reader(
                [line[:_LONGEST_HEADER]], delimiter=delimiter, skipinitialspace=True
            )
            if is_header(cells := next(reader, [])):
                return Header(index, delimiter, cells)
    return None


def read_rows(
    path: Path, lines: list[str], header: Header, quoted: bool = True
) -> Iterator[tuple[str, list[str]]]:
    """Each row's file and line, and a cell for each column. Repeated headers are skipped."""
    body, width = lines[header.line + 1 :], len(header.cells)
    names = [cell.strip().lower() for cell in header.cells]
    reader = csv.reader(body, delimiter=header.delimiter, skipinitialspace=True)
    rows = ((reader.line_num, c) for c in reader) if quoted else enumerate(map(tab_cells, body), 1)
    try:
        for number, cells in rows:
            where = f"{path}, line {header.line + 1 + number}"
            stripped = [cell.strip().lstrip("\ufeff").lower() for cell in cells]
            if any(stripped[width:]):
                raise FoacError(
                    f"{where}: has {len(cells)} cells, the header {width}. "
                    "Put quotes around a name that holds the separator"
                )
            if any(stripped) and (stripped + [""] * width)[:width] != names:
                yield where, (cells + [""] * width)[:width]
    except csv.Error as error:
        raise FoacError(f"{path}, line {header.line + 1 + reader.line_num}: {error}") from None


def join_csv(rows: Iterable[Iterable[str]]) -> str:
    """With bare line feeds, `csv` would leave a carriage return in a name unquoted."""
    return "".join(",".join(map(_quoted, row)) + "\n" for row in rows)


def _quoted(cell: str) -> str:
    return '"' + cell.replace('"', '""') + '"' if re.search(r'[,"\r\n]', cell) else cell
