"""Training and scoring in one go, for studies that keep no head."""

from dataclasses import dataclass
from pathlib import Path

from foac.methods.registry import MethodSpec
from foac.research.episodes.cells import Cell
from foac.research.episodes.sampling import EpisodeSpec
from foac.research.training.corpus import Corpus
from foac.research.training.evaluation import draw_test_episodes, evaluate
from foac.research.training.meta_training import Budget, meta_train


@dataclass(frozen=True)
class Trial:
    corpus: Corpus
    episode: EpisodeSpec
    budget: Budget
    episodes: int
    seed: int
    checkpoints: Path | None = None

    def __call__(self, spec: MethodSpec) -> Cell:
        head, _ = meta_train(
            spec, self.corpus, self.episode, self.budget, self.seed, self.checkpoints
        )
        episodes = draw_test_episodes(
            self.corpus.pools.test, self.episode, self.episodes, self.seed
        )
        scores = evaluate(head.method, head.test_reader(self.corpus), episodes, spec.name)
        return scores.summary() | head.marks()
