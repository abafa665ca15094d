"""Stage `cost`."""

from foac.core.files import write_json
from foac.experiments.cost import measure_cost
from foac.experiments.trials import Cell, cell
from pipeline import paths
from pipeline.command import run
from pipeline.episodes import shapes_of
from pipeline.experiment import corpus_of, head_of
from pipeline.params import Params


def main(dataset: str, method: str) -> None:
    """Count and time what one query of DATASET costs METHOD (Table VIII)."""
    params = Params()

    def cost() -> Cell:
        head, shape = head_of(params, dataset, method, "few_shot"), shapes_of(params)["few_shot"]
        return measure_cost(head, corpus_of(params, dataset), shape, params["seed"])

    write_json(paths.results(dataset, "cost", f"{method}.json"), cell(cost))


if __name__ == "__main__":
    run(main)
