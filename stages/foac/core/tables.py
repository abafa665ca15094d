"""The CSV files that stages hand to one another."""

from pathlib import Path

import pandas as pd

from foac.core.files import write_text

# Names stay text, even "NA" or "007".
TEXT_COLUMNS = ("clip", "path", "label", "group", "side", "part", "role", "digest")


def read_table(path: Path) -> pd.DataFrame:
    return pd.read_csv(path, dtype=dict.fromkeys(TEXT_COLUMNS, str), keep_default_na=False)


def write_table(path: Path, table: pd.DataFrame, decimals: int = 5) -> None:
    write_text(path, table.round(decimals).to_csv(index=False, lineterminator="\n"))
