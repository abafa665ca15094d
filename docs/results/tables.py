"""Fills the marked tables of the README and the docs from the committed results."""

import json
import re
from collections.abc import Callable, Iterable
from pathlib import Path

import pandas as pd

from foac.core.files import read_json, write_text

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
PAGES = [ROOT / "README.md", *sorted(HERE.parent.glob("*.md"))]
MARKED = re.compile(r"(<!-- table: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)
Rows = dict[str, dict[str, str]]  # by row and column
_SHOTS = {"one_shot": "1-shot", "few_shot": "5-shot"}
_TABLES: dict[str, Callable[[], str]] = {}


def filled(page: str) -> str:
    return MARKED.sub(lambda found: f"{found[1]}{_TABLES[found[2]]()}\n{found[3]}", page)


def _table(make: Callable[[], str]) -> Callable[[], str]:
    _TABLES[make.__name__] = make
    return make


def _markdown(corner: str, rows: Rows, align: str = "---:") -> str:
    columns = list(dict.fromkeys(column for row in rows.values() for column in row))
    body = [[name, *(row.get(column, "") for column in columns)] for name, row in rows.items()]
    lines = [[corner, *columns], ["---", *[align] * len(columns)], *body]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def _csv(run: str, name: str) -> pd.DataFrame:
    return pd.read_csv(HERE / run / "tables" / f"{name}.csv")


def _datasets(run: str) -> list[str]:
    return list(read_json(HERE / run / "summary.json"))


def _pair(values: Iterable[float], form: str = ".1f") -> str:
    return " / ".join(format(value, form) for value in values)


# On the validation classes


@_table
def candidates() -> str:
    rows: Rows = {}
    for method, scores in _csv("tuning/candidates", "tuning").groupby("method", sort=False):
        means = scores.groupby("changes", sort=False).value.mean()
        for number, (changes, mean) in enumerate(means.items(), 1):
            keys = ", ".join(f"{key} {value}" for key, value in json.loads(changes).items())
            text = f"{keys}: {mean:.2f}"
            row = rows.setdefault(f"`{method}`", {})
            row[str(number)] = f"**{text}**" if changes == means.idxmax() else text
    return _markdown("Method", rows, align="---")


_CHANGES = {  # the experiment, and the candidate's changes in it
    "None": ("tuning/changes", {"boost": 100}),
    "SEFM's gate starts at 0.3": ("tuning/changes", {"boost": 100, "gate": 0.3}),
    "Adam at 0.001": ("tuning/changes", {"boost": 1, "optimiser": "adam"}),
    "Adam at 0.01": ("tuning/changes", {"boost": 10, "optimiser": "adam"}),
    "The rate is never cut": ("tuning/changes", {"boost": 100, "milestones": []}),
    "Whole maps": ("tuning/whole_maps", {"boost": 100}),
    "`own` context": ("tuning/changes", {"boost": 100, "context": "own"}),
    "10,000 episodes": ("tuning/longer", {"boost": 100}),
}


def _over_protonet(run: str, dataset: str, setting: str, scores: Iterable[float]) -> str:
    plain = read_json(HERE / run / "summary.json")[dataset]["protonet"][setting]
    return _pair((a - b for a, b in zip(scores, plain.values(), strict=True)), "+z.1f")


@_table
def changes() -> str:
    """AIFP less ProtoNet, on the same episodes. ProtoNet's encoder is never tuned."""
    rows: Rows = {}

    def add(name: str, run: str, changes: dict[str, object]) -> None:
        scores = _csv(run, "tuning").query(
            "changes == @text", local_dict={"text": json.dumps(changes)}
        )
        for dataset, cell in scores.groupby("dataset", sort=False):
            text = _over_protonet(run, str(dataset), "few_shot", cell.value)
            rows.setdefault(name, {})[f"`{dataset}`"] = text

    for name, (run, keys) in _CHANGES.items():
        add(name, run, keys)
    for dataset, methods in read_json(HERE / (run := "encoders/disjoint") / "summary.json").items():
        text = _over_protonet(run, dataset, "one_shot", methods["aifp"]["one_shot"].values())
        rows.setdefault("`pseudo_novel: disjoint`", {})[f"`{dataset}`"] = text
    add("The encoder is tuned too (5 shots)", "encoders/tuned", {"tune_encoder": True})
    none = {"tune_encoder": True, "pgfc": False, "pgoc": False, "papn": False}
    add("The same, with none of the three parts", "encoders/tuned", none)
    return _markdown("Change", rows)


@_table
def ingredients() -> str:
    rows: Rows = {}
    for dataset in _datasets(run := "ingredients/best"):
        scores = _csv(run, f"ingredients_{dataset}_best")
        for (name, setting), cell in scores.groupby(["ingredient", "setting"], sort=False):
            rows.setdefault(name, {})[f"`{dataset}` {_SHOTS[setting]}"] = _pair(cell.value)
    return _markdown("Ingredient", rows)


if __name__ == "__main__":
    for path in PAGES:
        write_text(path, filled(path.read_text("utf-8")))
