"""A table of the report, as Markdown, LaTeX and CSV."""

import re
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from foac.episodes.cells import Cell

_LATEX = {c: f"\\{c}" for c in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "±": r"$\pm$",
    "→": r"$\to$",
    "†": r"\dag{}",
    "‡": r"\ddag{}",
    "`": "",
}


def plain(text: str) -> str:
    """A user's text, such as a file name, so that Markdown shows it as it is."""
    return re.sub(r"([\\`*\[\]<>|&!~$]|(?<!\w)_|_(?!\w))", r"\\\1", " ".join(text.split()))


@dataclass
class Table:
    """`rows` are shown; `records` hold the same figures as numbers, for the CSV."""

    name: str
    title: str
    notes: list[str] = field(default_factory=list)
    rows: dict[str, dict[str, str]] = field(default_factory=dict)
    records: list[dict[str, Any]] = field(default_factory=list)
    corner: str = "method"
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
        return text

    def frame(self) -> pd.DataFrame:
        return pd.DataFrame(self.records)

    def markdown(self) -> str:
        header, *body = self._grid()
        lines = [header, ["---"] + ["---:"] * (len(header) - 1), *body]
        table = "\n".join(f"| {' | '.join(line)} |" for line in lines)
        notes = [*self.notes, *map(plain, self._footnotes())]
        return (
            f"### {self.title}\n\n{table}\n"
            + "".join(f"\n- {n}" for n in notes)
            + "\n" * bool(notes)
        )

    def latex(self) -> str:
        def escape(text: str) -> str:
            return "".join(_LATEX.get(character, character) for character in text)

        header, *body = (" & ".join(map(escape, line)) + r" \\" for line in self._grid())
        columns = "l" + "r" * (len(self._grid()[0]) - 1)
        notes = [
            rf"\par{{\footnotesize {escape(note)}}}" for note in self.notes + self._footnotes()
        ]
        lines = [r"\begin{table*}", rf"\caption{{{escape(self.title)}}}"]
        lines += [
            rf"\begin{{tabular}}{{{columns}}}",
            r"\hline",
            header,
            r"\hline",
            *body,
            r"\hline",
        ]
        return "\n".join([*lines, r"\end{tabular}", *notes, r"\end{table*}", ""])

    def _footnotes(self) -> list[str]:
        return [f"({number}) {reason}." for number, reason in enumerate(self._reasons, 1)]

    def _grid(self) -> list[list[str]]:
        columns = list(dict.fromkeys(column for row in self.rows.values() for column in row))
        body = [[name, *(row.get(c, "") for c in columns)] for name, row in self.rows.items()]
        return [[self.corner, *columns], *body]
