"""DataFrames as CSV: for stages to hand to one another, and for people."""

import csv
import io
from pathlib import Path

import pandas as pd

from foac.core.delimited import join_csv
from foac.core.escaping import inert
from foac.core.storage.files import write_text

# Names stay text, even "NA" or "007".
TEXT_COLUMNS = (
    "clip",
    "path",
    "label",
    "group",
    "side",
    "part",
    "role",
    "digest",
    "truth",
    "nearest",
)


def read_table(path: Path) -> pd.DataFrame:
    # While pandas looks for blank lines, it can lose the spaces that start a row.
    text = dict.fromkeys(TEXT_COLUMNS, str)
    return pd.read_csv(path, dtype=text, keep_default_na=False, skip_blank_lines=False)


def write_table(path: Path, table: pd.DataFrame, decimals: int | None = 5) -> None:
    """Rows end in LF, and a cell that holds either CR or LF is quoted. None keeps all decimals."""
    table = table if decimals is None else table.round(decimals)
    # Before Python 3.13, the writer quotes only for the characters that end its rows.
    pieces = table.to_csv(index=False, lineterminator="\r\n").split('"')
    pieces[::2] = [outside_quotes.replace("\r\n", "\n") for outside_quotes in pieces[::2]]
    write_text(path, '"'.join(pieces))


def csv_rows(table: pd.DataFrame) -> list[list[str]]:
    """The header and the rows, as the text of their cells. No name becomes a formula."""
    table = table.copy()
    for column in table.columns.intersection(["file", "label", "nearest", "truth", "site"]):
        table[column] = table[column].map(inert)
    if "clock_time" in table:
        table["clock_time"] = table.clock_time.dt.strftime("%Y-%m-%dT%H:%M:%S.%f").str[:-3]
    return parse_csv(table.round(6).to_csv(index=False, lineterminator="\r\n"))


def parse_csv(text: str) -> list[list[str]]:
    return list(csv.reader(io.StringIO(text, newline="")))


def csv_text(table: pd.DataFrame) -> str:
    return join_csv(csv_rows(table))
