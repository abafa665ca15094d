"""A table of results, as Markdown and as records. `latex.py` writes it for a paper."""

import re
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from foac.core.escaping import inert
from foac.research.episodes.cells import Cell

MEASURES = {"accuracy": "accuracy", "auroc": "AUROC"}
_LOWER_IS_BETTER = ("false_accepts",)


def plain(text: str) -> str:
    """A user's text, such as a file name, so that Markdown shows it as it is."""
    return re.sub(r"([\\`*\[\]<>|&!~$]|(?<!\w)_|_(?!\w))", r"\\\1", " ".join(text.split()))


def signed(text: str) -> str:
    """A difference's cell. It is plain text, so none is bold."""
    return f"+{text}" if text[0].isdigit() else f"{text}"


class Score(str):
    """A cell's text, with the merit that says which of a column is best."""

    merit: float


@dataclass
class Table:
    """`rows` are shown; `records` hold the same figures as numbers, for the CSV."""

    name: str
    title: str
    notes: list[str] = field(default_factory=list)
    rows: dict[str, dict[str, str]] = field(default_factory=dict)
    records: list[dict[str, Any]] = field(default_factory=list)
    corner: str = "method"
    names: dict[str, str] = field(default_factory=dict)  # by label: the name that it starts with
    _reasons: list[str] = field(default_factory=list)

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def put(self, row: str, column: str, text: str) -> None:
        self.rows.setdefault(row, {})[column] = text

    def label(self, name: str, marks: Cell) -> str:
        """A row's name with its marks, each explained under the table."""
        label = name
        if marks.get("transductive"):
            label += " †"
            self.note("† Transductive: a query's result depends on the other queries.")
        if marks.get("caveat"):
            label += " ‡"
            self.note(f"‡ {name}: {marks['caveat']}.")
        if marks.get("tuned_encoder"):
            label += " (tuned encoder)"
        if marks.get("leak"):
            label += " LEAK"
            self.note(
                "LEAK: told which queries are known, as in the authors' code. "
                "A diagnostic, not a result."
            )
        self.names[label] = name
        return label

    def unsupported(self, reason: str) -> str:
        """What stands in a cell that the data can't support."""
        if reason not in self._reasons:
            self._reasons.append(reason)
        return f"n/a ({self._reasons.index(reason) + 1})"

    def score(self, cell: Cell, measure: str, paper: float | None = None, **keys: Any) -> str:
        """Record a cell's measure under `keys`, and return it as text."""
        record = keys | {"measure": measure}
        if "unsupported" in cell:
            self.records.append(record | {"unsupported": cell["unsupported"]})
            return self.unsupported(cell["unsupported"])
        value, interval = cell[measure], cell[f"{measure}_interval"]
        record |= {"value": value, "interval": interval}
        record |= {k: cell[k] for k in ("transductive", "leak", "caveat") if k in cell}
        text = f"{value:z.2f} ± {interval:.2f}"
        if paper is not None:
            record["paper"] = paper
            text += f" (paper {paper:.2f})"
        self.records.append(record)
        return self.ranked(text, value, measure, cell)

    @staticmethod
    def ranked(text: str, value: float, measure: str, marks: Cell) -> str:
        """`text`, as one that can be the best of its column. A leak can't."""
        if marks.get("leak"):
            return text
        score = Score(text)
        score.merit = round(-value if measure in _LOWER_IS_BETTER else value, 2)
        return score

    def frame(self) -> pd.DataFrame:
        return pd.DataFrame(self.records).map(lambda v: inert(v) if isinstance(v, str) else v)

    def markdown(self) -> str:
        header, *body = self.grid()
        cells = (list(map(plain, line)) for line in body)
        lines = [header, ["---"] + ["---:"] * (len(header) - 1), *cells]
        table = "\n".join(f"| {' | '.join(line)} |" for line in lines)
        notes = self.all_notes()
        return (
            f"### {self.title}\n\n{table}\n"
            + "".join(f"\n- {n}" for n in notes)
            + "\n" * bool(notes)
        )

    def all_notes(self) -> list[str]:
        """As Markdown."""
        reasons = (f"({number}) {plain(text)}." for number, text in enumerate(self._reasons, 1))
        return [*self.notes, *reasons]

    def grid(self) -> list[list[str]]:
        columns = list(dict.fromkeys(column for row in self.rows.values() for column in row))
        body = [[name, *(row.get(c, "") for c in columns)] for name, row in self.rows.items()]
        return [[self.corner, *columns], *body]
