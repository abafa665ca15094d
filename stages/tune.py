"""Stage `tune`: scores a method's candidate settings on the validation classes."""

import json
import statistics
from typing import Annotated

from pipeline import paths
from pipeline.command import run
from pipeline.params import Params
from pipeline.trials import trials_of

import typer

from foac.core.errors import FoacError
from foac.core.storage.files import read_json, write_json
from foac.research.episodes.cells import Cell
from foac.research.studies.tuning import candidate_specs, score_candidate


def main(
    methods: list[str],
    dataset: Annotated[str | None, typer.Option(help="Default: all of the grid's.")] = None,
) -> None:
    """Score each candidate under `tune` for METHODS, at `shot` shots. It needs `split: dev`.

    Prints a line per candidate: accuracy / AUROC on each dataset, then the mean of them all.
    A candidate whose training diverges says so.
    """
    params = Params()
    datasets = [dataset] if dataset else params["grid.datasets"]
    for name in datasets:
        if not read_json(paths.needed("splits", name, "about.json"))["dev"]:
            raise FoacError(f"{name} is split for testing. Run `dvc exp run -S split=dev` first")
    trials = {name: trials_of(params, name)["few_shot"] for name in datasets}
    for method in methods:
        candidates = params[f"tune.{method}"]
        specs = candidate_specs(method, params[f"methods.{method}"], candidates)
        rows: dict[str, dict[str, Cell]] = {}
        for changes, spec in zip(map(json.dumps, candidates), specs, strict=True):
            rows[changes] = {name: score_candidate(trial, spec) for name, trial in trials.items()}
            typer.echo("\t".join([method, changes, *_columns(list(rows[changes].values()))]))
        for name in datasets:
            cells = {changes: row[name] for changes, row in rows.items()}
            write_json(paths.results(name, "tune", f"{method}.json"), cells)


def _columns(cells: list[Cell]) -> list[str]:
    if reasons := [c["unsupported"] for c in cells if "unsupported" in c]:
        return reasons[:1]
    mean = statistics.mean(c[measure] for c in cells for measure in ("accuracy", "auroc"))
    return [*(f"{c['accuracy']:.2f} / {c['auroc']:.2f}" for c in cells), f"{mean:.2f}"]


if __name__ == "__main__":
    run(main)
