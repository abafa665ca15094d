"""Stage `transfer`: scores a head on other datasets (Tables IX and X)."""

from pipeline import paths
from pipeline.command import run
from pipeline.episodes import episode_specs, mismatch
from pipeline.experiment import corpus_of, head_of
from pipeline.params import Params

from foac.core.compute.arrays import open_rows
from foac.core.storage.files import write_json
from foac.research.episodes.cells import Cell, Unsupported, cell
from foac.research.training.evaluation import draw_test_episodes, evaluate
from foac.research.training.tasks import CachedMaps


def main(dataset: str, method: str) -> None:
    """Score METHOD, trained on DATASET, on every other dataset (Tables IX and X)."""
    params = Params()

    def score(other: str) -> Cell:
        if reason := mismatch(dataset, other):
            raise Unsupported(reason)
        head, target = head_of(params, dataset, method, "few_shot"), corpus_of(params, other)
        episode, count = episode_specs(params)["few_shot"], params["grid.sweep.episodes"]
        episodes = draw_test_episodes(target.pools.test, episode, count, params["seed"])
        source, encoder = corpus_of(params, dataset, method), head.method.settings.encoder
        if head.encoder is None and not source.is_blend(encoder):
            maps = open_rows(paths.needed("cross_embeddings", dataset, encoder, f"{other}.npy"))
        else:
            maps = target.embed_test(head.encoder or source.load_encoder(encoder))
        return evaluate(head.method, CachedMaps(maps), episodes, method).summary()

    cells = {other: cell(score, other) for other in params["grid.datasets"] if other != dataset}
    write_json(paths.results(dataset, "transfer", f"{method}.json"), cells)


if __name__ == "__main__":
    run(main)
