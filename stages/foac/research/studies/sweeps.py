"""Figs. 8 and 9: one trained head on episodes of other sizes, and a picture of one episode."""

from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np
import torch
from pydantic import Field, PositiveInt
from torch.nn import functional as F

from foac.core.settings import Settings
from foac.methods.base import Method
from foac.research.episodes.cells import Cell, cell
from foac.research.episodes.measures import openness
from foac.research.episodes.sampling import EpisodeSpec, Pool
from foac.research.training.evaluation import draw_test_episodes, evaluate
from foac.research.training.tasks import MapReader


class SweepSettings(Settings):
    open_ways: list[PositiveInt]
    ways: list[Annotated[int, Field(ge=2)]]
    shots: list[PositiveInt]
    detailed: list[str]  # of the methods that are swept, those that get Figs. 8 and 9b too


@dataclass(frozen=True)
class Sweep:
    """Each study gives its points, under its own key."""

    method: Method
    reader: MapReader
    pool: Pool
    spec: EpisodeSpec
    sizes: SweepSettings
    count: int
    seed: int

    def over_openness(self) -> Cell:
        points = [
            {"open_way": count, "openness": 100 * openness(self.spec.way, count)}
            | cell(self._score, replace(self.spec, open_way=count))
            for count in self.sizes.open_ways
        ]
        return {"openness": points}

    def over_way_and_shot(self) -> Cell:
        points = [
            {"way": way, "shot": shot}
            | cell(self._score, EpisodeSpec(way, shot, way, self.spec.queries))
            for way in self.sizes.ways
            for shot in self.sizes.shots
        ]
        return {"way_shot": points}

    @torch.no_grad()
    def project(self) -> Cell:
        """t-SNE of the first test episode's queries, support means and generated prototypes."""
        from sklearn.manifold import TSNE

        episode = draw_test_episodes(self.pool, self.spec, 1, self.seed)
        task = self.reader.task(episode, self.method)
        support, queries = task.embeddings()
        parts = {"query": queries[0], "mean": task.class_means(support)[0]}
        if (prototypes := self.method.prototypes(task)) is not None:
            parts["prototype"] = prototypes[0]
        vectors = F.normalize(torch.cat(list(parts.values())), dim=1).cpu().numpy()
        tsne = TSNE(perplexity=min(30, len(vectors) / 4), method="exact", random_state=self.seed)
        points = iter(tsne.fit_transform(vectors).tolist())
        placed = [
            dict(zip("xy", next(points), strict=True)) | {"kind": kind, "label": int(label)}
            for kind, part in parts.items()
            for label in (episode.answers[0] if kind == "query" else np.arange(len(part)))
        ]
        return {"projection": placed}

    def _score(self, spec: EpisodeSpec) -> Cell:
        episodes = draw_test_episodes(self.pool, spec, self.count, self.seed)
        return evaluate(self.method, self.reader, episodes, str(spec)).summary()
