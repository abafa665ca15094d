"""The CSV files that stages hand to one another."""

from pathlib import Path

import pandas as pd

from foac.core.files import write_text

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
