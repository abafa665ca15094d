"""Makes the `Trial` of a study, which trains and scores in one go, from params."""

from pipeline.episodes import episode_specs
from pipeline.experiment import mixed_corpus_of
from pipeline.params import Params

from foac.research.training.meta_training import Budget
from foac.research.training.trials import Trial


def trials_of(params: Params, dataset: str) -> dict[str, Trial]:
    """By setting: one_shot and few_shot."""
    corpus, budget = mixed_corpus_of(params, dataset), params.block("grid.meta_train", Budget)
    return {
        setting: Trial(corpus, episode, budget, params["evaluate.episodes"], params["seed"])
        for setting, episode in episode_specs(params).items()
    }
