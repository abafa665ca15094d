"""Training and scoring in one go, for studies that keep no head."""

from dataclasses import dataclass

from foac.episodes.cells import Cell
from foac.episodes.sampling import EpisodeSpec
from foac.methods.registry import MethodSpec
from foac.training.corpus import Corpus
from foac.training.evaluation import draw_test_episodes, evaluate
from foac.training.meta_training import Budget, meta_train


@dataclass(frozen=True)
class Trial:
    corpus: Corpus
    episode: EpisodeSpec
    budget: Budget
    episodes: int
    seed: int

    def __call__(self, spec: MethodSpec) -> Cell:
        head, _ = meta_train(spec, self.corpus, self.episode, self.budget, self.seed)
        episodes = draw_test_episodes(
            self.corpus.pools.test, self.episode, self.episodes, self.seed
        )
        scores = evaluate(head.method, head.test_reader(self.corpus), episodes, spec.name)
        return scores.summary() | head.marks()
