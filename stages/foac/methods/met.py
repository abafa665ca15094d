"""MET (Sapkota et al., ICML 2024): evidential FEAT, scored by how a query moves prototypes."""

from typing import Literal

import torch
from pydantic import NonNegativeFloat, PositiveFloat
from torch import Tensor
from torch.nn import functional as F

from foac.methods.base import Banks, Method, Prediction, Task, TrainedSettings
from foac.methods.blocks.adaptation import adapted_distances, regulariser, standardised
from foac.methods.blocks.attention import SetAttention

_EPSILON = 1e-8


class MetSettings(TrainedSettings):
    learning_rate: PositiveFloat = 2e-3
    temperature: PositiveFloat = 64.0
    evidence_scale: PositiveFloat = 64.0
    open_weight: NonNegativeFloat = 1.0
    regulariser: NonNegativeFloat = 0.1
    attention_gain: PositiveFloat = 500.0
    # Only `reweighted` is transductive: its attention factor comes from all the queries.
    score: Literal["reweighted", "displacement", "vacuity"] = "reweighted"


def evidential_loss(alphas: Tensor, labels: Tensor) -> Tensor:
    """The expected squared error under Dirichlet parameters (queries, N)."""
    strength = alphas.sum(dim=-1, keepdim=True)
    p = alphas / strength
    error = (F.one_hot(labels, alphas.shape[-1]) - p).square()
    return (error + p * (1 - p) / (strength + 1)).sum(dim=-1).mean()


def open_loss(alphas: Tensor) -> Tensor:
    return (alphas * alphas.log()).sum(dim=-1).mean()


def vacuity(alphas: Tensor) -> Tensor:
    return alphas.shape[-1] / alphas.sum(dim=-1)


def peakedness(alphas: Tensor) -> Tensor:
    return alphas.amax(dim=-1) / (alphas.std(dim=-1) + _EPSILON)


class Met(Method[MetSettings]):
    Settings = MetSettings
    caveat = "reconstructed in part: the released code never reaches its final score"

    def __init__(self, settings: MetSettings, banks: Banks) -> None:
        super().__init__(settings, banks)
        self.adapt = SetAttention(banks.width)
        self.transductive = settings.score == "reweighted"

    def _alphas(self, distances: Tensor) -> Tensor:
        return self.settings.evidence_scale / (distances + _EPSILON) + 1

    def forward(self, task: Task) -> Prediction:
        distances = adapted_distances(self.adapt, task)
        alphas = self._alphas(distances)
        scores, name = {"vacuity": -vacuity(alphas)}, self.settings.score
        if name != "vacuity":
            factor = distances.new_ones(len(distances))
            if name == "reweighted":
                factor = self.settings.attention_gain / peakedness(alphas).mean(dim=1)
            scores[name] = -self._displacement(task, distances.argmin(dim=-1), factor)
        return Prediction(-distances / self.settings.temperature, scores[name], scores=scores)

    def _displacement(self, task: Task, nearest: Tensor, factor: Tensor) -> Tensor:
        """How far the adapted set moves when each query takes its nearest prototype's place."""
        support, queries = standardised(task)
        prototypes = self.adapt.project(task.class_means(support))
        replaced = F.one_hot(nearest, task.way).bool()[..., None]  # (E, M, N, 1)
        sets = [
            torch.where(replaced, query[:, :, None], prototype[:, None])
            for query, prototype in zip(self.adapt.project(queries), prototypes, strict=True)
        ]
        factors = torch.where(replaced ^ replaced.mT, factor.view(-1, 1, 1, 1), 1.0)
        moved = self.adapt.attend(sets, factors) - self.adapt.attend(prototypes)[:, None]
        return moved.square().sum(dim=(2, 3)) / self.settings.temperature

    def loss(self, task: Task, answers: Tensor) -> Tensor:
        given = self.settings
        alphas = self._alphas(adapted_distances(self.adapt, task))
        known = answers < task.way
        return (
            evidential_loss(alphas[known], answers[known])
            + given.open_weight * open_loss(alphas[~known])
            + given.regulariser * regulariser(self.adapt, task, answers, given.temperature)
        )


METHOD = Met
