"""What DVC reads: the two metrics files, and the curves for `dvc plots`."""

from pathlib import Path
from typing import Any

from foac.core.files import atomic_folder, write_json
from foac.core.tables import write_table
from foac.episodes.cells import Cell
from foac.reporting.results import MEASURES, Results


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
    with atomic_folder(target) as folder:
        for dataset in results.datasets:
            for encoder in results.grid["encoders"]:
                curve = results.read(dataset, "pretrain", f"{encoder}.csv")
                write_table(folder / "training" / f"{dataset}-pretrain-{encoder}.csv", curve)
            for method in results.methods:
                name = f"{dataset}-{method}" + "-LEAK" * results.marks(method).get("leak", False)
                for setting, curve in results.read(dataset, "meta_train", f"{method}.csv").groupby(
                    "setting"
                ):
                    write_table(
                        folder / "training" / f"{name}-{setting}.csv", curve[["epoch", "loss"]]
                    )
                for setting, cell in results.read(
                    dataset, "evaluate", method, "cells.json"
                ).items():
                    if "unsupported" not in cell:
                        curve = results.read(dataset, "evaluate", method, f"{setting}_roc.csv")
                        write_table(folder / "roc" / f"{name}-{setting}.csv", curve)
