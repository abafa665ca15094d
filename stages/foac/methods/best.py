"""Our strongest inductive recipe. Most of its gain is in its encoder, a blend."""

import math

import torch
from pydantic import Field, NonNegativeFloat, PositiveFloat
from torch import Tensor, nn
from torch.nn import functional as F

from foac.core.compute.scaling import damped
from foac.methods.base import Banks, Method, MethodSettings, Prediction, Task
from foac.methods.blocks.rejection import COSINE_SCALE, largest_probability
from foac.methods.blocks.whitening import damping

_CAUTION = 2.0  # an offset counts once it is this many times what chance gives
MOST_OFFSETS = 600  # more add little, and cost by their cube


class BestSettings(MethodSettings):
    encoder: str = "blend"
    # The ridge on the support's own within-class scatter, in mean squared offsets. null: unused.
    support_ridge: PositiveFloat | None = 0.25
    recentre: bool = True  # move the origin to the support, as far as it is plainly elsewhere
    cohort_weight: NonNegativeFloat = 0.5
    cohort_share: float = Field(default=0.08, gt=0, le=1)  # of the base clips: the nearest ones


class Scoring(nn.Module):
    """What `best` makes of support sets. It turns queries, (…, M, D), into logits (…, M, N)."""

    cohort: Tensor | None
    centre: Tensor
    basis: Tensor
    prototypes: Tensor
    crowding: Tensor

    def __init__(
        self,
        settings: BestSettings,
        support: Tensor,
        shares: Tensor,
        cohort: Tensor | None = None,
    ) -> None:
        """`shares` is as in `Task`."""
        super().__init__()
        self.settings = settings
        self.register_buffer("cohort", cohort if settings.cohort_weight else None)
        support = F.normalize(support, dim=-1)
        means = shares @ support
        self.register_buffer("centre", _domain_offset(means) * settings.recentre)
        basis = support[..., :0, :]
        if settings.support_ridge is not None:
            offsets = support - (shares > 0).to(means).mT @ means
            offsets = offsets[..., :: math.ceil(offsets.shape[-2] / MOST_OFFSETS), :]
            scatter = offsets.square().sum(dim=-1).mean(dim=-1)
            basis = damping(offsets, settings.support_ridge * scatter)
        self.register_buffer("basis", basis)
        self.register_buffer("prototypes", F.normalize(shares @ self._place(support), dim=-1))
        self.register_buffer("crowding", self._crowding(means).mT)

    def _place(self, values: Tensor) -> Tensor:
        return F.normalize(damped(values - self.centre, self.basis), dim=-1)

    def _crowding(self, values: Tensor) -> Tensor:
        """AS-norm's mean term: where base clips are near, a high cosine says less."""
        if self.cohort is None:
            return torch.zeros_like(values[..., :1])
        count = max(1, round(self.settings.cohort_share * len(self.cohort)))
        nearest = (F.normalize(values, dim=-1) @ self.cohort.T).topk(count).values
        return self.settings.cohort_weight / 2 * nearest.mean(dim=-1, keepdim=True)

    def forward(self, queries: Tensor) -> Tensor:
        queries = F.normalize(queries, dim=-1)
        return self._place(queries) @ self.prototypes.mT - self.crowding - self._crowding(queries)


def _domain_offset(means: Tensor) -> Tensor:
    """The mean of the class means, shrunk by how much of it chance explains (James and Stein)."""
    centre, way = means.mean(dim=-2, keepdim=True), means.shape[-2]
    if way == 1:
        return torch.zeros_like(centre)
    chance = (means - centre).square().sum(dim=(-2, -1), keepdim=True) / (way * (way - 1))
    length = centre.square().sum(dim=-1, keepdim=True).clamp_min(1e-12)
    return centre * (1 - _CAUTION * chance / length).clamp_min(0)


class Best(Method[BestSettings]):
    Settings = BestSettings
    cohort: Tensor

    def __init__(self, settings: BestSettings, banks: Banks) -> None:
        super().__init__(settings, banks)
        clips = banks.class_means if banks.clips is None else banks.clips
        self.register_buffer("cohort", F.normalize(clips, dim=-1), persistent=False)

    def scoring(self, task: Task) -> Scoring:
        return Scoring(self.settings, task.support.mean(dim=2), task.shares(), self.cohort)

    def forward(self, task: Task) -> Prediction:
        logits = self.scoring(task)(task.queries.mean(dim=2))
        scores = {"probability": largest_probability(COSINE_SCALE * logits)}
        return Prediction(logits, logits.amax(dim=-1), scores=scores)


METHOD = Best
