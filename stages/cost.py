"""Stage `cost`: counts and times one query (Table VIII)."""

from pipeline import paths
from pipeline.command import run
from pipeline.episodes import episode_specs
from pipeline.experiment import corpus_of, head_of
from pipeline.params import Params

from foac.core.storage.files import write_json
from foac.research.episodes.cells import Cell, cell
from foac.research.studies.cost import measure_cost


def main(dataset: str, method: str) -> None:
    """Count and time what one query of DATASET costs METHOD (Table VIII)."""
    params = Params()

    def cost() -> Cell:
        head, episode = (
            head_of(params, dataset, method, "few_shot"),
            episode_specs(params)["few_shot"],
        )
        return measure_cost(head, corpus_of(params, dataset), episode, params["seed"])

    write_json(paths.results(dataset, "cost", f"{method}.json"), cell(cost))


if __name__ == "__main__":
    run(main)
