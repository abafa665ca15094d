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


def read_columns(
    path: Path, columns: list[str], numbers: Collection[str], optional: Collection[str] = ()
) -> pd.DataFrame:
    """These columns and any of `optional`, by each row's file and line. A missing number is NaN."""
    lines = split_lines(read_text(path, _MAX_BYTES, "table", "CSV UTF-8"))
    header = find_header(lines, lambda row: len(set(map(_key, row)) & set(columns)) > 1)
    keys = list(map(_key, header.cells)) if header else []
    require_columns(keys, columns, str(path))
    assert header is not None
    columns = [*columns, *(name for name in optional if name in keys)]
    numbers = [name for name in numbers if name in columns]
    rows = dict(read_rows(path, lines, header))
    table = pd.DataFrame(
        {name: [row[keys.index(name)].strip() for row in rows.values()] for name in columns},
        list(rows),
        dtype=object,
    )
    return parsed(table, numbers)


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
