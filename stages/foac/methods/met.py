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
Projected = tuple[Tensor, ...]  # of one episode, as from `SetAttention.project`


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
        factors = torch.where(replaced ^ replaced.mT, factor.view(-1, 1, 1, 1), 1.0)
        sets = zip(*prototypes, *self.adapt.project(queries), replaced, factors, strict=True)
        # One episode at a time, so that its sets stay in the processor's cache.
        moved = [self._moved(parts[:4], parts[4:8], *parts[8:]) for parts in sets]
        return torch.stack(moved) / self.settings.temperature

    def _moved(
        self, prototypes: Projected, queries: Projected, replaced: Tensor, factors: Tensor
    ) -> Tensor:
        """`attend` on each query's set, from products that are taken only once."""
        (rows, asking, keys, values), (own, own_asking, own_key, own_value) = prototypes, queries
        scores = torch.where(replaced, (own_asking @ keys.T)[:, None], asking @ keys.T)
        with_itself = (own_asking * own_key).sum(dim=-1)[:, None, None]
        to_query = torch.where(replaced, with_itself, (own_key @ asking.T)[..., None])
        scores = torch.where(replaced.mT, to_query, scores) * self.adapt.scale
        weights = (scores + factors.log()).softmax(dim=-1)
        on_query = (weights * replaced.mT).sum(dim=-1, keepdim=True)
        mixed = torch.addcmul((weights * ~replaced.mT) @ values, on_query, own_value[:, None])
        mixed = mixed.add_(torch.where(replaced, own[:, None], rows)).add_(self.adapt.output.bias)
        change = self.adapt.norm(mixed) - self.adapt.attend(list(prototypes))
        return change.flatten(1).norm(dim=1).square()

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
