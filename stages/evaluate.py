"""Stage `evaluate`: scores a method on the test episodes."""

from pathlib import Path

from pipeline import paths
from pipeline.command import run
from pipeline.episodes import episode_specs
from pipeline.experiment import head_of, mixed_corpus_of
from pipeline.params import Params

from foac.core.storage.files import atomic_folder, write_json
from foac.core.tables import write_table
from foac.research.episodes.cells import Cell, cell
from foac.research.episodes.queries import write_queries
from foac.research.training.evaluation import draw_test_episodes, evaluate


def main(dataset: str, method: str) -> None:
    """Score METHOD on the test episodes of DATASET, with one shot and with `shot` shots."""
    params = Params()
    corpus, specs = mixed_corpus_of(params, dataset), episode_specs(params)
    count, seed = params["evaluate.episodes"], params["seed"]

    def score(setting: str, folder: Path) -> Cell:
        head = head_of(params, dataset, method, setting)
        episodes = draw_test_episodes(corpus.pools.test, specs[setting], count, seed)
        scores = evaluate(head.method, head.test_reader(corpus), episodes, method)
        write_table(folder / f"{setting}.csv", scores.episodes.reset_index(names="episode"))
        write_table(folder / f"{setting}_roc.csv", scores.roc)
        queries, clips = folder / f"{setting}_queries.csv", corpus.pools.tested_clips
        write_queries(queries, episodes, clips, scores.nearest, scores.score)
        return scores.summary() | head.marks()

    with atomic_folder(paths.results(dataset, "evaluate", method)) as folder:
        write_json(folder / "cells.json", {name: cell(score, name, folder) for name in specs})


if __name__ == "__main__":
    run(main)
