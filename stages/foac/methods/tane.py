"""TANE (Huang et al., CVPR 2022), without word vectors: a negative prototype is the threshold."""

import torch
from pydantic import NonNegativeFloat, PositiveFloat
from torch import Tensor, nn
from torch.nn import functional as F

from foac.methods.base import Banks, Method, Prediction, Task
from foac.methods.blocks.losses import query_losses
from foac.methods.blocks.negatives import Negatives
from foac.methods.blocks.rejection import RejectSettings, with_reject_class
from foac.methods.blocks.similarity import cosines


class TaneSettings(RejectSettings):
    learning_rate: PositiveFloat = 0.03
    encoder_rate: PositiveFloat = 1e-4
    unit_weight: NonNegativeFloat = 1.0
    mlp: bool = False  # pass the mean negative through two more layers


class Tane(Method[TaneSettings]):
    Settings = TaneSettings
    conjugate = True

    def __init__(self, settings: TaneSettings, banks: Banks) -> None:
        super().__init__(settings, banks)
        width = banks.width
        self.negatives = Negatives(banks)
        self.scale = nn.Parameter(torch.tensor(10.0))
        self.mlp = nn.Sequential()
        if settings.mlp:
            self.mlp = nn.Sequential(
                nn.Linear(width, width), nn.LeakyReLU(0.5), nn.Dropout(0.5), nn.Linear(width, width)
            )

    def _generate(self, task: Task) -> tuple[Tensor, Tensor]:
        calibrated, negatives = self.negatives(task)
        overall = self.mlp(negatives.mean(dim=1, keepdim=True))
        return torch.cat([calibrated, overall], dim=1), negatives

    def prototypes(self, task: Task) -> Tensor:
        return self._generate(task)[0]

    def forward(self, task: Task) -> Prediction:
        logits = self.scale * cosines(task.queries.mean(dim=2), self.prototypes(task))
        return with_reject_class(logits, self.settings, self.scale)

    def loss(self, task: Task, answers: Tensor) -> Tensor:
        queries = task.queries.mean(dim=2)
        prototypes, negatives = self._generate(task)
        classification = query_losses(self.scale * cosines(queries, prototypes), answers).mean()
        members = F.one_hot(answers, task.way + 1)[..., :-1].float()
        unit = F.binary_cross_entropy_with_logits(
            1 - self.scale * cosines(queries, negatives), members
        )
        return classification + self.settings.unit_weight * unit


METHOD = Tane
