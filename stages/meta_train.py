"""Stage `meta_train`: trains a method's heads on episodes."""

from functools import partial
from pathlib import Path

from pipeline import paths
from pipeline.checkpoints import checkpoints
from pipeline.command import run
from pipeline.episodes import episode_specs, mixed_pools_of
from pipeline.fingerprints import is_trained
from pipeline.params import Params

import pandas as pd

from foac.core.progress import warn
from foac.core.storage.files import atomic_folder, write_text
from foac.core.tables import write_table
from foac.research.episodes.sampling import EpisodeSpec


def main(dataset: str, method: str) -> None:
    """Train METHOD on DATASET: a head for one shot, and one for `shot`. A stopped run resumes."""
    params = Params()
    pools, trains = mixed_pools_of(params, dataset), is_trained(params, method)
    curves, wanted = [pd.DataFrame(columns=["setting", "epoch", "loss"])], {}
    with atomic_folder(paths.data("classifiers", dataset, method)) as folder:
        for setting, episode in episode_specs(params).items():
            if reason := pools.problem(episode, trains):
                warn(f"{dataset}, {setting}: skipped: {reason}")
                write_text(folder / setting / "unsupported.txt", reason)
            elif trains:
                wanted[setting] = episode
            else:
                write_text(folder / setting / "untrained.txt", f"{method} has nothing to train\n")
        if wanted:
            curves += _train(params, dataset, method, wanted, folder)
    table = pd.concat(curves).astype({"loss": float})
    write_table(paths.results(dataset, "meta_train", f"{method}.csv"), table)


def _train(
    params: Params, dataset: str, method: str, wanted: dict[str, EpisodeSpec], folder: Path
) -> list[pd.DataFrame]:
    """Saves a head for each setting, and returns their learning curves."""
    # Imported only now, since they import torch.
    from pipeline.experiment import method_of, mixed_corpus_of

    from foac.research.training.meta_training import Budget, meta_train
    from foac.research.training.workers import side_by_side

    spec, corpus = method_of(params, method), mixed_corpus_of(params, dataset, method)
    budget = params.block("grid.meta_train", Budget)

    def train(episode: EpisodeSpec, saved: Path) -> list[pd.DataFrame]:
        head, curve = meta_train(spec, corpus, episode, budget, params["seed"], saved)
        settings = [setting for setting in wanted if wanted[setting] == episode]
        for setting in settings:
            head.save(folder / setting)
        return [curve.assign(setting=setting) for setting in settings]

    with checkpoints(params, "meta_train", dataset, f"methods/{method}", spec.entry()) as saved:
        jobs = [partial(train, episode, saved) for episode in dict.fromkeys(wanted.values())]
        return [curve for curves in side_by_side([*jobs], spec.tunes_encoder) for curve in curves]


if __name__ == "__main__":
    run(main)
