"""OSLO (Boudiaf et al., CVPR 2023): queries refine the prototypes, as far as they seem known."""

import torch
from pydantic import PositiveFloat, PositiveInt
from torch.nn import functional as F

from foac.methods.base import Method, MethodSettings, Prediction, Task
from foac.methods.blocks.rejection import cosine_scores
from foac.methods.blocks.similarity import cosines


class OsloSettings(MethodSettings):
    passes: PositiveInt = 2
    inlier_temperature: PositiveFloat = 0.05
    class_temperature: PositiveFloat = 0.1
    centre: bool = True


class Oslo(Method[OsloSettings]):
    Settings = OsloSettings
    transductive = True

    def forward(self, task: Task) -> Prediction:
        support, queries = task.embeddings()
        if self.settings.centre:
            centre = torch.cat([support, queries], dim=1).mean(dim=1, keepdim=True)
            support, queries = support - centre, queries - centre
        support, queries = F.normalize(support, dim=-1), F.normalize(queries, dim=-1)
        sums = F.one_hot(task.labels, task.way).mT.to(support) @ support
        prototypes = sums  # only their directions matter, so sums serve for means
        assignments = queries.new_full((*queries.shape[:2], task.way), 1 / task.way)
        for _ in range(self.settings.passes):
            similarity = cosines(queries, prototypes)
            score = (assignments * similarity).sum(dim=-1) / self.settings.inlier_temperature
            inlier = score.sigmoid()[..., None]
            assignments = (inlier * similarity / self.settings.class_temperature).softmax(dim=-1)
            prototypes = sums + (inlier * assignments).mT @ queries
        logits = cosines(queries, prototypes)
        return Prediction(logits, score, scores=cosine_scores(logits))


METHOD = Oslo
