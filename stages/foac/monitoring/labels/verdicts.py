"""A listener's verdicts on detections, and their table."""

from collections.abc import Iterable
from pathlib import Path
from typing import Literal, NamedTuple

import pandas as pd

from foac.core.delimited import join_csv
from foac.core.errors import FoacError
from foac.core.escaping import inert
from foac.monitoring.labels.own_tables import parsed, read_columns, require_columns, require_spans

VERDICTS_FILE = "verdicts.csv"  # in a scan's folder

Word = Literal["right", "wrong", "unsure"]
WORDS: dict[str, Word] = {
    **dict.fromkeys(["right", "correct", "valid", "yes", "y", "true", "t", "1", "1.0"], "right"),
    **dict.fromkeys(["pos", "tp", "confirmed"], "right"),
    **dict.fromkeys(["wrong", "incorrect", "invalid", "no", "n", "false", "f", "0"], "wrong"),
    **dict.fromkeys(["0.0", "neg", "fp", "rejected", "not correct"], "wrong"),
    **dict.fromkeys(["unsure", "uncertain", "unknown", "unk", "maybe", "?"], "unsure"),
}
_TIMES = ("start_s", "end_s")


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
        texts = source[COLUMNS].astype(object).fillna("").map(lambda cell: str(cell).strip())
        texts.index = [f"verdicts, row {number + 1}" for number in range(len(texts))]
        table = parsed(
            texts.assign(file=texts.file.map(inert), label=texts.label.map(inert)), _TIMES
        )
    elif source.is_file():
        table = read_columns(source, COLUMNS, _TIMES)
    else:
        raise FoacError(f"{source}: no such file of verdicts")
    table = table[~table.verdict.isin(["", "NA"])]
    for where, word in table.verdict.items():
        if word.lower() not in WORDS:
            raise FoacError(f"{where}: the verdict should be right, wrong or unsure, not {word!r}")
    require_spans(table)
    words = [WORDS[word.lower()] for word in table.verdict]
    return list(map(Verdict._make, table.assign(verdict=words).to_numpy().tolist()))


def verdicts_text(verdicts: Iterable[Verdict]) -> str:
    rows = (
        (inert(v.file), f"{v.start_s:.6f}", f"{v.end_s:.6f}", inert(v.label), v.verdict)
        for v in verdicts
    )
    return join_csv([COLUMNS, *rows])


def standing(verdicts: Iterable[Verdict]) -> list[Verdict]:
    """One for each sound and class: of two that share most of their time, the later."""
    kept: list[tuple[int, Verdict]] = []
    for new in sorted(enumerate(verdicts), key=lambda p: (p[1].file, p[1].label, p[1].start_s)):
        if kept and is_same_sound(kept[-1][1], new[1]):
            kept[-1] = max(kept[-1], new)
        else:
            kept.append(new)
    return [verdict for _, verdict in sorted(kept)]


def is_same_sound(one: Verdict, other: Verdict) -> bool:
    if (one.file, one.label) != (other.file, other.label):
        return False
    shared_s = min(one.end_s, other.end_s) - max(one.start_s, other.start_s)
    return shared_s >= 0.5 * max(one.end_s - one.start_s, other.end_s - other.start_s)
