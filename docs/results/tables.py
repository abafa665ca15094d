"""Fills the marked tables of the README and the docs from the committed results."""

import ast
import re
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

import pandas as pd

from foac.core.storage.files import read_json, write_text
from foac.research.reporting.tables import Table

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
PAGES = [ROOT / "README.md", *sorted(HERE.parent.glob("*/*.md"))]
MARKED = re.compile(r"(<!-- table: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)
Rows = dict[str, dict[str, str]]  # by row and column
_SHOTS = {"one_shot": "1-shot", "few_shot": "5-shot"}
_TABLES: dict[str, Callable[[], str]] = {}
_DOMAINS = "domains/all"


def filled(page: str) -> str:
    return MARKED.sub(lambda found: f"{found[1]}{_TABLES[found[2]]()}\n{found[3]}", page)


def _table(make: Callable[[], str]) -> Callable[[], str]:
    _TABLES[make.__name__] = make
    return make


def _markdown(corner: str, rows: Rows) -> str:
    header, *body = Table("", "", rows=rows, corner=corner).grid()
    lines = [header, ["---", *["---:"] * (len(header) - 1)], *body]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def _csv(run: str, name: str) -> pd.DataFrame:
    return pd.read_csv(HERE / run / "tables" / f"{name}.csv")


def _datasets(run: str) -> list[str]:
    return list(read_json(HERE / run / "summary.json"))


def _pair(values: Iterable[float]) -> str:
    return " / ".join(f"{value:.1f}" for value in values)


def _label(name: str, cells: pd.DataFrame) -> str:
    marks = cells.filter(["transductive", "caveat", "leak"]).any()
    return Table("", "").label(name, marks.to_dict())


def _pairs(cells: pd.DataFrame, row: str, column: str) -> Rows:
    """Accuracy / AUROC, by the values of two of the cells' columns."""
    return {
        _label(f"`{name}`", own): {
            str(heading): _pair(cell.value) for heading, cell in own.groupby(column, sort=False)
        }
        for name, own in cells.groupby(row, sort=False)
    }


def _of_each_dataset(run: str, name: str) -> pd.DataFrame:
    cells = pd.concat(_csv(run, f"{name}_{dataset}") for dataset in _datasets(run))
    return cells.assign(
        column="`" + cells.dataset + "` " + cells.setting.map(_SHOTS), of="`" + cells.dataset + "`"
    )


def _table_07(run: str) -> str:
    return _markdown("Method", _pairs(_of_each_dataset(run, "table_07"), "method", "column"))


def _printed(file: str) -> str:
    return (HERE / file).read_text("utf-8").strip()


# On the novel classes


@_table
def quick() -> str:
    cells = pd.read_csv(ROOT / "metrics" / "tables" / "table_07_notes.csv")
    return _markdown(
        "Method", _pairs(cells.assign(shots=cells.setting.map(_SHOTS)), "method", "shots")
    )


@_table
def headline() -> str:
    cells = _of_each_dataset(_DOMAINS, "table_07").query(
        "setting == 'few_shot' and method in ['aifp', 'protonet', 'dprotonet', 'best']"
    )
    return _markdown("Method", _pairs(cells, "method", "of"))


@_table
def methods() -> str:
    return _table_07(_DOMAINS)


@_table
def scores() -> str:
    cells = _of_each_dataset(_DOMAINS, "scores").query("setting == 'few_shot' and method == 'aifp'")
    aurocs = cells.set_index(["score", "of"]).value
    names = {
        "cosine": "The largest cosine to a known class's prototype",
        "log_odds": "Log-odds against the open-set prototype (our `aifp`)",
        "margin": "The largest logit less the open-set logit",
        "probability": "The largest probability (the authors' code)",
        "closed_probability": "The same, with no open-set prototype: a plain softmax",
    }
    rows = {text: aurocs[name].map("{:.1f}".format).to_dict() for name, text in names.items()}
    return _markdown("Score", rows)


@_table
def parts() -> str:
    rows: Rows = {}
    for cell in _of_each_dataset(_DOMAINS, "parts").query("measure != 'margin'").itertuples():
        row = rows.setdefault(f"{cell.part.upper()}, {cell.of}", {})
        heading = cell.measure.replace("_", "-").capitalize()
        row[heading] = " / ".join(filter(None, [row.get(heading), f"{cell.value:+z.1f}"]))
    return _markdown("Part", dict(sorted(rows.items(), key=lambda row: row[0][:4], reverse=True)))


# Enrolment, scans and speed


@_table
def enrolment() -> str:
    rows: Rows = {}
    for path in sorted(HERE.glob("enrolment/*/*.txt"), reverse=True):
        for line in path.read_text("utf-8").splitlines():
            name, value = line.strip().split(":")
            if not value:
                row = rows[f"`{path.stem}`: {name}"] = {}
            else:
                row["AUROC" if name == "auroc" else name.capitalize()] = value.strip()
    return _markdown("Enrolled", rows)


@_table
def events() -> str:
    found = re.findall(r"^(\w+): F ([\d.]+)$", _printed("events/tasks/events.txt"), re.MULTILINE)
    return _markdown("Set", {"F-score": dict(found)})


@_table
def learning() -> str:
    pattern = r"^(\w+), (\w+).*: F (.*); at the best threshold"
    rows: Rows = {}
    for name, half, own in re.findall(pattern, _printed("learning/rounds/learning.txt"), re.M):
        if half != "both":
            rows.setdefault(f"`{name}`", {})[f"{half.capitalize()} files judged"] = own
    return _markdown("Set", rows)


@_table
def noise() -> str:
    rows: Rows = {}
    for draw in map(ast.literal_eval, _printed("noise/hour/noise.txt").splitlines()):
        name = draw.pop("classes").replace(" ", ", ").replace("_", " ")
        rows[name] = {key.capitalize(): str(count) for key, count in draw.items()}
    return _markdown("Classes", rows)


def _verbatim(file: str) -> str:
    return f"```\n{_printed(file)}\n```"


_TABLES |= {
    path.stem: partial(_verbatim, str(path))
    for recipe in ("speed", "scanning", "bundle", "survey", "review")
    for path in HERE.glob(f"{recipe}/*/*.txt")
}


if __name__ == "__main__":
    for path in PAGES:
        write_text(path, filled(path.read_text("utf-8")))
