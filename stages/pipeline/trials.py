"""Makes the `Trial` of a study, which trains and scores in one go, from params."""

from pathlib import Path

from pipeline.episodes import episode_specs, episodes_tested
from pipeline.experiment import mixed_corpus_of
from pipeline.params import Params

from foac.research.training.meta_training import Budget
from foac.research.training.trials import Trial


def trials_of(
    params: Params, dataset: str, checkpoints: Path, method: str = ""
) -> dict[str, Trial]:
    """By setting: one_shot and few_shot. They can read the blend of `method`."""
    corpus, budget = (
        mixed_corpus_of(params, dataset, method),
        params.block("grid.meta_train", Budget),
    )
    return {
        setting: Trial(
            corpus, episode, budget, episodes_tested(params), params["seed"], checkpoints
        )
        for setting, episode in episode_specs(params).items()
    }
