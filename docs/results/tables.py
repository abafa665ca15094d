"""Fills the marked tables of the README and the docs from the committed results."""

import ast
import re
from collections.abc import Callable
from pathlib import Path

from foac.core.storage.files import read_json, write_text
from foac.research.reporting.tables import Table

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
PAGES = [ROOT / "README.md", *sorted(HERE.parent.glob("*/*.md"))]
MARKED = re.compile(r"(<!-- table: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)
Rows = dict[str, dict[str, str]]  # by row and column
_TABLES: dict[str, Callable[[], str]] = {}


def filled(page: str) -> str:
    return MARKED.sub(lambda found: f"{found[1]}{_TABLES[found[2]]()}\n{found[3]}", page)


def _table(make: Callable[[], str]) -> Callable[[], str]:
    _TABLES[make.__name__] = make
    return make


def _markdown(corner: str, rows: Rows) -> str:
    header, *body = Table("", "", rows=rows, corner=corner).grid()
    lines = [header, ["---", *["---:"] * (len(header) - 1)], *body]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def _reported(run: Path, title: str) -> Rows:
    """A table of the run's report, with each method's name as code."""
    section = (run / "metrics" / "report.md").read_text("utf-8").split(f"### {title}\n\n")[1]
    header, _, *body = (line[2:-2].split(" | ") for line in section.split("\n\n")[0].splitlines())
    return {
        re.sub(r"^\w+", r"`\g<0>`", row[0]): dict(zip(header[1:], row[1:], strict=True))
        for row in body
    }


def _figure(cell: str) -> str:
    return f"{float(cell.split()[0]):.1f}"


def _scores(run: Path, dataset: str, shots: int) -> dict[str, list[str]]:
    """By method: accuracy, AUROC, and AUROC under the common score."""
    own = _reported(run, f"Table VII: accuracy and AUROC on {dataset}")
    common = _reported(run, f"Table VII under a common score, on {dataset}")
    accuracy, auroc = f"{shots}-shot accuracy", f"{shots}-shot AUROC"
    return {m: [*map(_figure, [c[accuracy], c[auroc], common[m][auroc]])] for m, c in own.items()}


def _joined(columns: dict[str, dict[str, list[str]]], figures: int, methods: str = "") -> str:
    """With the first `figures` of each cell, for all methods or those that match."""
    rows = {
        method: {name: " / ".join(cells[method][:figures]) for name, cells in columns.items()}
        for method in next(iter(columns.values()))
        if re.match(methods, method)
    }
    return _markdown("Method", rows)


def _domains(shots: int) -> dict[str, dict[str, list[str]]]:
    datasets = read_json(HERE / "domains" / "metrics" / "summary.json")
    return {f"`{name}`": _scores(HERE / "domains", name, shots) for name in datasets}


def _printed(benchmark: str) -> str:
    return (HERE / "benchmarks" / f"{benchmark}.txt").read_text("utf-8").strip()


def _block(benchmark: str) -> str:
    return f"```\n{_printed(benchmark)}\n```"


# On the novel classes


@_table
def quick() -> str:
    columns = {f"{shots}-shot": _scores(ROOT, "notes", shots) for shots in (1, 5)}
    return _joined(columns, 2, "`(aifp|protonet|dprotonet)`")


@_table
def headline() -> str:
    return _joined(_domains(5), 2, "`(aifp|protonet|dprotonet|best)`")


@_table
def methods() -> str:
    return _joined(_domains(5), 3)


@_table
def ranks() -> str:
    return _markdown(
        "Method", _reported(HERE / "domains", "Mean ranks of the paper's nine methods")
    )


@_table
def trial() -> str:
    headings = ("Accuracy", "AUROC", "AUROC, common score")
    scores = _scores(HERE / "trial", "notes", 1)
    return _markdown("Method", {m: dict(zip(headings, s, strict=True)) for m, s in scores.items()})


# Benchmarks


@_table
def enrolment() -> str:
    rows: Rows = {}
    for dataset in ("speakers", "sounds"):
        for line in _printed(dataset).splitlines():
            name, value = line.strip().split(":")
            if not value:
                row = rows[f"`{dataset}`: {name}"] = {}
            else:
                row["AUROC" if name == "auroc" else name.capitalize()] = value.strip()
    return _markdown("Enrolled", rows)


@_table
def events() -> str:
    found = re.findall(r"^(\w+), (\w+): F ([\d.]+)$", _printed("events"), re.MULTILINE)
    names = {"few_shot": "Five examples", "one_shot": "One example"}
    rows = {name: {row[0]: row[2] for row in found if row[1] == key} for key, name in names.items()}
    return _markdown("F-score", rows)


@_table
def verdicts() -> str:
    rows: Rows = {}
    for file, start in {"verdicts": "Five examples", "verdicts_from_one": "One example"}.items():
        found = re.findall(r"^(\w+), both: F (\S+) to ([\d.]+)", _printed(file), re.MULTILINE)
        rows[start] = {name: before for name, before, _ in found}
        rows[f"{start} and 50 verdicts"] = {name: after for name, _, after in found}
    return _markdown("F-score", rows)


@_table
def speech() -> str:
    header, *lines = (line.split(",") for line in _printed("speech").splitlines())
    names = [name.capitalize() + ", %" * ("hour" not in name) for name in header[1:]]
    return _markdown("Classes", {of: dict(zip(names, row, strict=True)) for of, *row in lines})


@_table
def noise() -> str:
    rows: Rows = {}
    for draw in map(ast.literal_eval, _printed("planted").splitlines()):
        name = draw.pop("classes").replace(" ", ", ").replace("_", " ")
        rows[name] = {key.capitalize(): str(count) for key, count in draw.items()}
    return _markdown("Classes", rows)


@_table
def presence() -> str:
    lines = (line.split(": ") for line in _printed("presence").splitlines())
    rows = {key.capitalize(): {"Ten draws": text} for key, text in lines if "draw " not in key}
    return _markdown("Over three species and five sites", rows)


@_table
def mark() -> str:
    return _block("mark")


@_table
def scan() -> str:
    return _block("scan")


@_table
def paper() -> str:
    return _block("paper")


if __name__ == "__main__":
    for path in PAGES:
        write_text(path, filled(path.read_text("utf-8")))
