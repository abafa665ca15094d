"""Stage `tune`: scores a method's candidate settings on the validation classes."""

import json

from pipeline import paths
from pipeline.checkpoints import checkpoints
from pipeline.command import run
from pipeline.params import Params
from pipeline.trials import trials_of

from foac.core.errors import FoacError
from foac.core.storage.files import read_json, write_json
from foac.research.studies.tuning import candidate_specs, score_candidates


def main(dataset: str, method: str) -> None:
    """Score each candidate under `tune` for METHOD, at `shot` shots. It needs `split: dev`."""
    params = Params()
    if not read_json(paths.needed("splits", dataset, "about.json"))["dev"]:
        raise FoacError(f"{dataset} is split for testing. Run `dvc exp run -S split=dev` first")
    entry, candidates = params[f"methods.{method}"], params[f"tune.{method}"]
    with checkpoints(params, "tune", dataset, f"tune/{method}", entry, candidates) as saved:
        trial = trials_of(params, dataset, saved, method)["few_shot"]
        cells = score_candidates(trial, candidate_specs(method, entry, candidates))
        rows = dict(zip(map(json.dumps, candidates), cells, strict=True))
        write_json(paths.results(dataset, "tune", f"{method}.json"), rows)


if __name__ == "__main__":
    run(main)
