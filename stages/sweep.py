"""Stage `sweep`: scores a head on other episode sizes (Figs. 8 and 9)."""

from pipeline import paths
from pipeline.command import run
from pipeline.episodes import episode_specs
from pipeline.experiment import head_of, mixed_corpus_of
from pipeline.params import Params

from foac.core.storage.files import write_json
from foac.research.episodes.cells import Cell, cell
from foac.research.studies.sweeps import Sweep, SweepSettings


def main(dataset: str, method: str) -> None:
    """Score METHOD's few-shot head on DATASET against openness, way and shot (Figs. 8 and 9)."""
    params = Params()
    settings, corpus = params.block("sweep", SweepSettings), mixed_corpus_of(params, dataset)
    episode, count = episode_specs(params)["few_shot"], params["grid.sweep.episodes"]

    def sweeps() -> Cell:
        head = head_of(params, dataset, method, "few_shot")
        sweep = Sweep(
            head.method, head.test_reader(corpus), corpus.pools.test, episode, count, params["seed"]
        )
        results = {"openness": sweep.over_openness(settings.open_ways)}
        if method in settings.detailed:
            results["way_shot"] = sweep.over_way_and_shot(settings.ways, settings.shots)
            results["projection"] = sweep.project()
        return results

    write_json(paths.results(dataset, "sweep", f"{method}.json"), cell(sweeps))


if __name__ == "__main__":
    run(main)
