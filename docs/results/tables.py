"""Fills the marked tables of the README and the docs from the committed results."""

import ast
import json
import re
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

import pandas as pd

from foac.comparison.tables import Table
from foac.core.files import read_json, write_text

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
PAGES = [ROOT / "README.md", *sorted(HERE.parent.glob("*.md"))]
MARKED = re.compile(r"(<!-- table: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)
Rows = dict[str, dict[str, str]]  # by row and column
_SHOTS = {"one_shot": "1-shot", "few_shot": "5-shot"}
_TABLES: dict[str, Callable[[], str]] = {}
_DOMAINS, _FULL = "domains/all", "notes/full"


def filled(page: str) -> str:
    return MARKED.sub(lambda found: f"{found[1]}{_TABLES[found[2]]()}\n{found[3]}", page)


def _table(make: Callable[[], str]) -> Callable[[], str]:
    _TABLES[make.__name__] = make
    return make


def _markdown(corner: str, rows: Rows, align: str = "---:") -> str:
    header, *body = Table("", "", rows=rows, corner=corner).grid()
    lines = [header, ["---", *[align] * (len(header) - 1)], *body]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def _csv(run: str, name: str) -> pd.DataFrame:
    return pd.read_csv(HERE / run / "tables" / f"{name}.csv")


def _datasets(run: str) -> list[str]:
    return list(read_json(HERE / run / "summary.json"))


def _pair(values: Iterable[float], form: str = ".1f") -> str:
    return " / ".join(format(value, form) for value in values)


def _label(name: str, cells: pd.DataFrame) -> str:
    marks = cells.filter(["transductive", "caveat", "leak"]).any()
    return Table("", "").label(name, marks.to_dict())


def _pairs(cells: pd.DataFrame, row: str, column: str, quote: str = "`") -> Rows:
    """Accuracy / AUROC, by the values of two of the cells' columns."""
    return {
        _label(f"{quote}{name}{quote}", own): {
            str(heading): _pair(cell.value) for heading, cell in own.groupby(column, sort=False)
        }
        for name, own in cells.groupby(row, sort=False)
    }


def _of_each_dataset(run: str, name: str, suffix: str = "") -> pd.DataFrame:
    cells = pd.concat(_csv(run, f"{name}_{dataset}{suffix}") for dataset in _datasets(run))
    return cells.assign(
        column="`" + cells.dataset + "` " + cells.setting.map(_SHOTS), of="`" + cells.dataset + "`"
    )


def _table_07(run: str) -> str:
    return _markdown("Method", _pairs(_of_each_dataset(run, "table_07"), "method", "column"))


def _printed(file: str) -> str:
    return (HERE / file).read_text("utf-8").strip()


@_table
def records() -> str:
    rows: Rows = {}
    for path in sorted(HERE.glob("*/*/run.json")):
        record = read_json(path)
        rows[f"[`{record['recipe']}`](results/{record['recipe']}.sh)"] = {
            "Commit": record["commit"][:7],
            "Processor": re.sub(r"\((R|TM)\)| Processor", "", record["processor"]),
        }
    return _markdown("Recipe", rows, align="---")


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
def variants() -> str:
    cells = _of_each_dataset(_FULL, "table_07")
    others = set(cells.method) - set(_csv(_DOMAINS, "table_07_notes").method)
    shown = cells[cells.method.isin({"aifp", "protonet", "best", *others})]
    return _markdown("Method", _pairs(shown, "method", "column"))


@_table
def seeds() -> str:
    blocks = _printed("notes/seeds/compare.md").split("\n\n")
    return "\n\n".join(block for block in blocks if block.startswith("|"))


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


@_table
def ablation() -> str:
    return _markdown("Case", _pairs(_of_each_dataset(_DOMAINS, "table_11"), "case", "column"))


@_table
def transfer() -> str:
    names = ("table_09_transfer_accuracy", "table_10_transfer_auroc")
    cells = pd.concat(_csv(_DOMAINS, name) for name in names)
    cells["column"] = cells.trained + " → " + cells.tested
    return _markdown("Method", _pairs(cells, "method", "column"))


@_table
def protocol() -> str:
    cells = _csv(_FULL, "protocol_notes").assign(column="5-shot")
    return _markdown("Change", _pairs(cells, "change", "column", quote=""))


@_table
def words() -> str:
    return _table_07("words/defaults")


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


@_table
def changes() -> str:
    """AIFP less ProtoNet, on the same episodes."""
    rows: Rows = {}
    for name, (run, keys) in _CHANGES.items():
        tried, plain = _csv(run, "tuning"), _of_each_dataset(run, "table_07")
        tried = tried[tried.changes == json.dumps(keys)].set_index(["dataset", "measure"]).value
        plain = plain[plain.setting == "one_shot"].set_index(["dataset", "measure"]).value
        rows[name] = {
            f"`{dataset}`": _pair(tried[dataset] - plain[dataset], "+z.1f")
            for dataset in _datasets(run)
        }
    return _markdown("Change", rows)


@_table
def disjoint() -> str:
    return _table_07("encoders/disjoint")


@_table
def ingredients() -> str:
    cells = _of_each_dataset("ingredients/best", "ingredients", suffix="_best")
    return _markdown("Ingredient", _pairs(cells, "ingredient", "column", quote=""))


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
    pattern = r"^(\w+), (\w+).*: F (.*); at the best threshold (.*)$"
    rows: Rows = {}
    for name, half, own, best in re.findall(
        pattern, _printed("learning/rounds/learning.txt"), re.M
    ):
        if half != "both":
            rows.setdefault(f"`{name}`", {}).update(
                {
                    f"{half.capitalize()} files judged": own,
                    f"{half.capitalize()}, best threshold": best,
                }
            )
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
    for recipe in ("speed", "scanning", "bundle", "review")
    for path in HERE.glob(f"{recipe}/*/*.txt")
}


if __name__ == "__main__":
    for path in PAGES:
        write_text(path, filled(path.read_text("utf-8")))
