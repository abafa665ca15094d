"""What DVC reads: the two metrics files, and the curves for `dvc plots`."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from foac.core.storage.files import atomic_folder, write_json
from foac.core.tables import write_table
from foac.research.episodes.cells import Cell
from foac.research.reporting.results import Results
from foac.research.reporting.tables import MEASURES

_AXES = {"training": ("epoch", "loss"), "roc": ("false_accepts", "true_accepts")}


def _brief(cell: Cell) -> dict[str, Any]:
    if "unsupported" in cell:
        return dict.fromkeys(MEASURES) | {"unsupported": cell["unsupported"]}
    return {name: round(cell[name], 2) for name in MEASURES} | (
        {"leak": True} if cell["leak"] else {}
    )


def _briefs(rows: dict[str, dict[str, Cell]]) -> dict[str, Any]:
    return {
        name: {setting: _brief(cell) for setting, cell in row.items()} for name, row in rows.items()
    }


def write_metrics(results: Results, folder: Path) -> None:
    datasets = results.datasets
    write_json(folder / "summary.json", {d: _briefs(results.cells(d)) for d in datasets})
    write_json(folder / "ablation.json", {d: _briefs(results.ablation(d)) for d in datasets})


def write_plots(results: Results, target: Path) -> None:
    """A file for each curve, and one for each kind of curve, which `dvc plots` overlays."""
    with atomic_folder(target) as folder:
        overlays: dict[str, list[pd.DataFrame]] = {"training": [], "roc": []}
        for kind, dataset, setting, name, curve in _curves(results):
            parts = (dataset, setting, name) if setting == "pretrain" else (dataset, name, setting)
            write_table(folder / kind / f"{'-'.join(parts)}.csv", curve)
            if len(curve):
                overlays[kind].append(curve.assign(panel=f"{dataset}, {setting}", method=name))
        for kind, axes in _AXES.items():
            columns = ["panel", "method", *axes]
            curves = [curve[columns] for curve in overlays[kind]] or [pd.DataFrame(columns=columns)]
            write_table(folder / f"{kind}.csv", pd.concat(curves))


def _curves(results: Results) -> Iterator[tuple[str, str, str, str, pd.DataFrame]]:
    """Each with its kind, dataset, setting, and method or encoder."""
    for dataset in results.datasets:
        for encoder in results.grid["encoders"]:
            curve = results.read(dataset, "pretrain", f"{encoder}.csv")
            yield "training", dataset, "pretrain", encoder, curve
        for method, cells in results.cells(dataset).items():
            name = method + "-LEAK" * results.marks(method).get("leak", False)
            losses = results.read(dataset, "meta_train", f"{method}.csv")
            for setting, curve in losses.groupby("setting"):
                yield "training", dataset, setting, name, curve[["epoch", "loss"]]
            for setting, cell in cells.items():
                if "unsupported" not in cell:
                    curve = results.read(dataset, "evaluate", method, f"{setting}_roc.csv")
                    yield "roc", dataset, setting, name, curve
