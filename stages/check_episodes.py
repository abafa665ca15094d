"""Stage `check_episodes`: checks that the data can give the episodes."""

from pipeline import paths
from pipeline.advice import removal_advice
from pipeline.command import run
from pipeline.episodes import episode_specs, mismatch, mixed_pools_of, unknowns_source
from pipeline.fingerprints import planned
from pipeline.params import Params

from foac.core.errors import FoacError
from foac.core.progress import warn
from foac.core.storage.files import write_text


def main() -> None:
    """Refuse an episode size that no dataset of the grid can give, before any training."""
    params = Params()
    pools = {dataset: mixed_pools_of(params, dataset) for dataset in params["grid.datasets"]}
    for dataset in pools:
        if (other := unknowns_source(params, dataset)) and (reason := mismatch(dataset, other)):
            raise FoacError(f"unknown_from: {reason}")
    trains = planned("training").get("trains", True)
    for setting, episode in reversed(episode_specs(params).items()):
        problems = [
            f"{dataset}: {problem}"
            + ("" if split.is_mixed else removal_advice(dataset, episode, trains))
            for dataset, split in pools.items()
            if (problem := split.problem(episode, trains))
        ]
        if len(problems) == len(pools):
            raise FoacError("no dataset can give these episodes.\n" + "\n".join(problems))
        for problem in problems:
            warn(f"{setting} is skipped on {problem}")
    write_text(paths.data("checks", "episodes"), "ok\n")


if __name__ == "__main__":
    run(main)
