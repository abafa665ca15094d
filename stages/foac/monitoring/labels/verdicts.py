"""A listener's verdicts on detections, and their table."""

from pathlib import Path
from typing import Literal, NamedTuple

import pandas as pd

from foac.core.errors import FoacError
from foac.core.escaping import inert
from foac.monitoring.labels.own_tables import (
    parsed,
    read_cells,
    require_columns,
    require_spans,
    table_text,
)

VERDICTS_FILE = "verdicts.csv"  # in a scan's folder

Word = Literal["right", "wrong", "unsure"]
WORDS: dict[str, Word] = {
    **dict.fromkeys(["right", "correct", "valid", "yes", "y", "true", "t", "1", "1.0"], "right"),
    **dict.fromkeys(["pos", "tp", "confirmed"], "right"),
    **dict.fromkeys(["wrong", "incorrect", "invalid", "no", "n", "false", "f", "0"], "wrong"),
    **dict.fromkeys(["0.0", "neg", "fp", "rejected", "not correct"], "wrong"),
    **dict.fromkeys(["unsure", "uncertain", "unknown", "unk", "maybe", "?"], "unsure"),
}
TIMES = ("start_s", "end_s")


class Verdict(NamedTuple):
    """`wrong` means "not this class", and says nothing of any other."""

    file: str
    start_s: float
    end_s: float
    label: str
    verdict: Word


COLUMNS = list(Verdict._fields)


def read_verdicts(source: Path | pd.DataFrame) -> list[Verdict]:
    """In the table's order. Rows with no verdict are passed over."""
    if isinstance(source, pd.DataFrame):
        require_columns(list(source), COLUMNS, "verdicts")
        cells = source[COLUMNS].astype(object).fillna("").map(lambda cell: str(cell).strip())
        cells.index = [f"verdicts, row {number + 1}" for number in range(len(cells))]
        cells = cells.assign(file=cells.file.map(inert), label=cells.label.map(inert))
    elif source.is_file():
        cells, _ = read_cells(source, table_text(source), COLUMNS)
    else:
        raise FoacError(f"{source}: no such file of verdicts")
    table = parsed(cells[COLUMNS], TIMES).assign(verdict=words_of(cells.verdict))
    require_spans(table := table[table.verdict != ""])
    return list(map(Verdict._make, table.to_numpy().tolist()))


def words_of(column: pd.Series) -> list[str]:
    """Each cell's verdict, or "" if it has none."""
    words = WORDS | {"": "", "na": ""}
    for where, cell in column.items():
        if cell.lower() not in words:
            raise FoacError(f"{where}: the verdict should be right, wrong or unsure, not {cell!r}")
    return [words[cell.lower()] for cell in column]
