"""Reads a CSV whose columns foac names, also after a spreadsheet or a script has saved it."""

from collections.abc import Collection
from pathlib import Path

import numpy as np
import pandas as pd

from foac.core.delimited import find_header, read_rows, split_lines
from foac.core.errors import FoacError
from foac.core.escaping import as_written
from foac.core.names import clean_name
from foac.core.text import read_text
from foac.monitoring.labels import cells

_MAX_BYTES = 2_000_000_000


def table_text(path: Path) -> str:
    return read_text(path, _MAX_BYTES, "table", "CSV UTF-8")


def read_cells(
    path: Path, text: str, columns: list[str], optional: Collection[str] = ()
) -> tuple[pd.DataFrame, bool]:
    """Every cell's text, by its row's file and line; and whether a title lies above the header.

    `columns` and any of `optional` get those names. The user's own columns keep theirs.
    """
    lines = split_lines(text)
    header = find_header(lines, lambda row: len(set(map(_key, row)) & set(columns)) > 1)
    known = {*columns, *optional}
    names = [_key(c) if _key(c) in known else c.strip() for c in header.cells] if header else []
    require_columns(names, [*columns, *(name for name in optional if name in names)], str(path))
    assert header is not None
    rows = dict(read_rows(path, lines, header))
    table = pd.DataFrame(list(rows.values()), list(rows), range(len(names)), dtype=object)
    kept: dict[str, pd.Series] = {}
    for number, name in enumerate(names):
        column = table[number].str.strip() if name in known else table[number]
        if name or any(column):
            kept[f"column {number + 1}" if name in ("", *kept) else name] = column
    return pd.DataFrame(kept), any(map(str.strip, lines[: header.line]))


def require_columns(found: list[str], columns: list[str], title: str) -> None:
    for name in columns:
        if (count := found.count(name)) != 1:
            fault = f"{count} columns named" if count else "no column"
            raise FoacError(f"{title}: has {fault} `{name}`. It needs {','.join(columns)}")


def parsed(table: pd.DataFrame, numbers: Collection[str]) -> pd.DataFrame:
    """From cells of text. The index says where each row is."""
    if any("," in "".join(table[name]) for name in numbers):
        cells.require_one_decimal_mark([pair for name in numbers for pair in table[name].items()])
    return pd.DataFrame(
        {name: (_numbers if name in numbers else _texts)(table[name]) for name in table}
    )


def _numbers(column: pd.Series) -> pd.Series:
    values = pd.to_numeric(column, errors="coerce").astype(float)
    unread = ~(values.abs() <= 1e9)
    values[unread] = [
        np.nan if cell.lower() in cells.MISSING else cells.number(cell, where, f"`{column.name}`")
        for where, cell in column[unread].items()
    ]
    return values


def _texts(column: pd.Series) -> pd.Series:
    clean = str if column.name == "file" else clean_name
    return column.map({cell: clean(as_written(cell)) for cell in column.unique()}).astype(object)


def require_spans(table: pd.DataFrame) -> None:
    """Each row names a file and a class, and has a start and a later end."""
    for name in ("file", "label", "start_s", "end_s"):
        for where in table.index[table[name].isna() | (table[name] == "")]:
            raise FoacError(f"{where}: `{name}` is empty")
    for where in table.index[(table.start_s < 0) | (table.end_s < table.start_s)]:
        raise FoacError(f"{where}: it starts before 0, or ends before it starts. Correct the times")


def _key(name: str) -> str:
    return clean_name(name).lower().replace(" ", "_")
