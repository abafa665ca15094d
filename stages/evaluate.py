"""Stage `evaluate`: scores a method on the test episodes, and measures its cost."""

from collections.abc import Callable
from functools import cache, partial
from pathlib import Path

from pipeline import paths
from pipeline.command import run
from pipeline.episodes import episode_specs, episodes_tested
from pipeline.experiment import head_of, method_of, mixed_corpus_of
from pipeline.params import Params

from foac.core.storage.files import atomic_folder, write_json
from foac.core.tables import write_table
from foac.research.episodes.cells import Cell, cell
from foac.research.episodes.queries import write_queries
from foac.research.studies.cost import head_cost
from foac.research.studies.sweeps import Sweep, SweepSettings
from foac.research.training.evaluation import draw_test_episodes, evaluate
from foac.research.training.heads import Head
from foac.research.training.tasks import MapReader
from foac.research.training.workers import side_by_side


def main(dataset: str, method: str) -> None:
    """Score METHOD on DATASET: with one shot, with `shot` shots, and at the sizes under `sweep`."""
    params = Params()
    spec, corpus = method_of(params, method), mixed_corpus_of(params, dataset, method)
    specs, pool, seed = episode_specs(params), corpus.pools.test, params["seed"]
    sizes = params.block("sweep", SweepSettings)

    @cache
    def loaded(setting: str) -> tuple[Head, MapReader]:
        head = head_of(params, dataset, method, setting)
        return head, head.test_reader(corpus)

    def score(setting: str, folder: Path) -> Cell:
        head, reader = loaded(setting)
        episodes = draw_test_episodes(pool, specs[setting], episodes_tested(params), seed)
        scores = evaluate(head.method, reader, episodes, method)
        write_table(folder / f"{setting}.csv", scores.episodes.reset_index(names="episode"))
        write_table(folder / f"{setting}_roc.csv", scores.roc)
        queries, clips = folder / f"{setting}_queries.csv", corpus.pools.tested_clips
        write_queries(queries, episodes, clips, scores.nearest, scores.score)
        return scores.summary() | head.marks()

    def sweep(study: Callable[[Sweep], Cell]) -> Cell:
        (head, reader), count = loaded("few_shot"), params["grid.sweep.episodes"]
        return study(Sweep(head.method, reader, pool, specs["few_shot"], sizes, count, seed))

    def cost() -> Cell:
        (head, reader), encoder = loaded("few_shot"), spec.settings.encoder
        own = head_cost(head.method, reader, draw_test_episodes(pool, specs["few_shot"], 1, seed))
        return own | {"encoder": None if corpus.is_blend(encoder) else encoder}

    studies: list[Callable[[Sweep], Cell]] = []
    if _is_among(dataset, params["grid.studies"]) and _is_among(
        method, params["grid.sweep.methods"]
    ):
        detailed = [Sweep.over_way_and_shot, Sweep.project] if method in sizes.detailed else []
        studies = [*detailed, Sweep.over_openness]
    with atomic_folder(paths.results(dataset, "evaluate", method)) as folder:
        jobs = [partial(cell, sweep, study) for study in studies]
        jobs += [partial(cell, score, setting, folder) for setting in specs]
        *swept, one_shot, few_shot = side_by_side([*jobs], spec.tunes_encoder)
        write_json(folder / "cells.json", {"one_shot": one_shot, "few_shot": few_shot})
        write_json(folder / "sweep.json", {key: part[key] for part in swept for key in part})
        write_json(folder / "cost.json", cell(cost))  # last, when it has the cores to itself


def _is_among(name: str, names: list[str] | None) -> bool:
    return names is None or name in names


if __name__ == "__main__":
    run(main)
