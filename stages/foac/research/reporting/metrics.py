"""What DVC reads: the metrics files, and the curves for `dvc plots`."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from foac.core.storage.files import atomic_folder, write_json
from foac.core.tables import write_table
from foac.research.episodes.cells import Cell
from foac.research.reporting.results import Results
from foac.research.reporting.sections.ranks import Rankings
from foac.research.reporting.tables import MEASURES

_AXES = {
    "training": ["epoch", "loss"],
    "roc": ["false_accepts", "true_accepts"],
    "way_and_shot": ["shot", "percent"],
    "openness": ["openness", "auroc"],
}


def write_metrics(results: Results, rankings: Rankings, folder: Path) -> None:
    """They hold no times, so that a difference between two runs is a real one."""

    def briefs(rows: dict[str, dict[str, Cell]]) -> dict[str, Any]:
        return {
            name: {key: _brief(cell) for key, cell in row.items()} for name, row in rows.items()
        }

    def marked(method: str, cells: dict[str, Cell]) -> dict[str, Cell]:
        return {target: results.marks(method) | cell for target, cell in cells.items()}

    files = {
        "summary": {d: briefs(results.cells(d)) for d in results.datasets},
        "common": {d: briefs(results.common_cells(d)) for d in results.datasets},
        "ablation": {d: briefs(results.ablation(d)) for d in results.datasets},
        "cost": {d: {m: _counts(c) for m, c in results.costs(d).items()} for d in results.studies},
        "transfer": {
            source: briefs({m: marked(m, cells) for m, cells in results.transfers(source).items()})
            for source in results.grid["transfer"]
        },
        "ranks": {
            field: {
                method: {name: round(r.mean_ranks[method], 2) for name, r in measures.items()}
                for method in measures["auroc"].ranks
            }
            for field, measures in rankings.items()
        },
    }
    for name, content in files.items():
        write_json(folder / f"{name}.json", content)


def _brief(cell: Cell) -> dict[str, Any]:
    if "unsupported" in cell:
        return dict.fromkeys(MEASURES) | {"unsupported": cell["unsupported"]}
    leak = {"leak": True} if cell["leak"] else {}
    return {name: round(cell[name], 2) for name in MEASURES} | leak


def _counts(cost: Cell) -> dict[str, Any]:
    return cost if "unsupported" in cost else {k: round(cost[k]) for k in ("macs", "parameters")}


def write_plots(results: Results, target: Path) -> None:
    """A file for each kind of curve, in which `dvc plots` overlays the lines of each panel."""
    lines: dict[str, list[pd.DataFrame]] = {kind: [] for kind in _AXES}
    for kind, panel, name, curve in _curves(results):
        if len(points := curve.reindex(columns=_AXES[kind]).dropna()):
            lines[kind].append(points.assign(panel=panel, method=name))
    with atomic_folder(target) as folder:
        for kind, axes in _AXES.items():
            table = pd.concat(lines[kind] or [pd.DataFrame()])
            write_table(folder / f"{kind}.csv", table.reindex(columns=["panel", "method", *axes]))


def _curves(results: Results) -> Iterator[tuple[str, str, str, pd.DataFrame]]:
    """Each with its kind, its panel and its name."""
    for dataset in results.datasets:
        for encoder in results.grid["encoders"]:
            curve = results.read(dataset, "pretrain", f"{encoder}.csv")
            yield "training", f"{dataset}, pretrain", encoder, curve
        for method, cells in results.cells(dataset).items():
            name = method + "-LEAK" * results.marks(method).get("leak", False)
            losses = results.read(dataset, "meta_train", f"{method}.csv")
            for setting, curve in losses.groupby("setting"):
                yield "training", f"{dataset}, {setting}", name, curve
            for setting in (key for key, cell in cells.items() if "unsupported" not in cell):
                curve = results.read(dataset, "evaluate", method, f"{setting}_roc.csv")
                yield "roc", f"{dataset}, {setting}", name, curve
            sweep = results.sweeps(dataset).get(method, {})
            yield "openness", dataset, name, pd.DataFrame(sweep.get("openness", []))
            for way, curve in pd.DataFrame(sweep.get("way_shot", {"way": []})).groupby("way"):
                for measure, heading in MEASURES.items():
                    points = curve.rename(columns={measure: "percent"})
                    yield "way_and_shot", f"{dataset}, {name}, {heading}", f"{way}-way", points
