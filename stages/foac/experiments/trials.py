"""Training and scoring in one go, for studies that keep no head."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from foac.episodes.sampling import Shape
from foac.experiments.corpus import Corpus
from foac.experiments.evaluation import draw_test_episodes, evaluate
from foac.experiments.heads import Unsupported
from foac.experiments.meta_training import Budget, meta_train
from foac.methods.registry import Recipe

Cell = dict[str, Any]  # measures and marks, or the key "unsupported" with the reason


def cell(compute: Callable[..., Cell], *arguments: Any) -> Cell:
    try:
        return compute(*arguments)
    except Unsupported as reason:
        return {"unsupported": str(reason)}


@dataclass(frozen=True)
class Trial:
    corpus: Corpus
    shape: Shape
    budget: Budget
    episodes: int
    seed: int

    def __call__(self, recipe: Recipe) -> Cell:
        head, _ = meta_train(recipe, self.corpus, self.shape, self.budget, self.seed)
        episodes = draw_test_episodes(self.corpus.roles.test, self.shape, self.episodes, self.seed)
        scores = evaluate(head.method, head.test_reader(self.corpus), episodes, recipe.name)
        return scores.summary() | head.marks()
