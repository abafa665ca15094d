"""Not a stage: compares a method's candidate settings on the validation classes."""

import json
import statistics

import typer

from foac.core.errors import FoacError
from foac.core.files import read_json
from foac.methods.registry import find_recipe
from pipeline import paths
from pipeline.command import run
from pipeline.experiment import trial_of
from pipeline.params import Params


def main(methods: list[str]) -> None:
    """Score each candidate under `tune` for METHODS, at `shot` shots, on the grid's datasets.

    Run the pipeline with `split: dev` first. Prints a line per candidate: accuracy / AUROC on
    each dataset, then the mean of them all. A candidate whose training diverges says so.
    """
    params = Params()
    datasets = params["grid.datasets"]
    for dataset in datasets:
        if not read_json(paths.needed("splits", dataset, "about.json"))["dev"]:
            raise FoacError(f"{dataset} is split for testing. Run `dvc exp run -S split=dev` first")
    trials = [trial_of(params, dataset, "few_shot") for dataset in datasets]
    for method in methods:
        entry = params[f"methods.{method}"]
        candidates = params[f"tune.{method}"]
        # A key that any candidate sets starts from its default in all of them.
        base = {key: entry[key] for key in entry if not any(key in c for c in candidates)}
        for changes in candidates:
            recipe = find_recipe(method, base | changes)
            try:
                scores = [(c["accuracy"], c["auroc"]) for c in (trial(recipe) for trial in trials)]
                columns = [f"{accuracy:.2f} / {auroc:.2f}" for accuracy, auroc in scores]
                columns.append(f"{statistics.mean(map(statistics.mean, scores)):.2f}")
            except FoacError as error:
                columns = [str(error)]
            typer.echo("\t".join([method, json.dumps(changes), *columns]))


if __name__ == "__main__":
    run(main)
