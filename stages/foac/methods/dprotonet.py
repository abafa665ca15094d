"""D-ProtoNet (Kim et al., Interspeech 2022): dummy prototypes stand for "none of these"."""

from typing import Literal

import torch
from pydantic import NonNegativeFloat, PositiveFloat, PositiveInt
from torch import Tensor, nn
from torch.nn import functional as F

from foac.methods.base import Banks, Method, Prediction, Task
from foac.methods.blocks.adaptation import standardised
from foac.methods.blocks.losses import query_losses
from foac.methods.blocks.rejection import RejectSettings, with_reject_class
from foac.methods.blocks.similarity import squared_distances

_HIDDEN = 32


class DProtoNetSettings(RejectSettings):
    optimiser: Literal["sgd", "nesterov", "adam"] = "adam"
    weight_decay: NonNegativeFloat = 0.0
    encoder_boost: PositiveFloat = 1.0  # Adam's steps are large as they are
    dummies: PositiveInt = 3
    temperature: PositiveFloat = 64.0
    dummy_factor: PositiveFloat = 3.0  # the dummy's temperature is this much higher
    open_weight: NonNegativeFloat = 0.1


class DProtoNet(Method[DProtoNetSettings]):
    Settings = DProtoNetSettings

    def __init__(self, settings: DProtoNetSettings, banks: Banks) -> None:
        super().__init__(settings, banks)
        self.summarise = nn.Linear(banks.width, _HIDDEN)
        self.expand = nn.Linear(_HIDDEN, settings.dummies * banks.width, bias=False)

    def dummies(self, prototypes: Tensor) -> Tensor:
        """(E, N, D) to (E, dummies, D), whatever the order of the classes."""
        summary = self.summarise(prototypes).relu().amax(dim=1)
        return self.expand(summary).unflatten(1, (self.settings.dummies, -1))

    def joint_logits(self, to_classes: Tensor, to_dummy: Tensor) -> Tensor:
        distances = torch.cat([to_classes, to_dummy / self.settings.dummy_factor], dim=-1)
        return -distances / self.settings.temperature

    def _logits(self, task: Task) -> Tensor:
        support, queries = standardised(task)
        prototypes = task.class_means(support)
        dummies = self.dummies(prototypes)
        to_dummies = squared_distances(queries, dummies)
        if self.training:
            dummy = F.gumbel_softmax(-to_dummies / self.settings.temperature, dim=-1) @ dummies
            to_dummy = (queries - dummy).square().sum(dim=-1, keepdim=True)
        else:
            to_dummy = to_dummies.amin(dim=-1, keepdim=True)
        return self.joint_logits(squared_distances(queries, prototypes), to_dummy)

    def forward(self, task: Task) -> Prediction:
        return with_reject_class(self._logits(task), self.settings)

    def loss(self, task: Task, answers: Tensor) -> Tensor:
        losses = query_losses(self._logits(task), answers)
        unknown = answers == task.way
        return losses[~unknown].mean() + self.settings.open_weight * losses[unknown].mean()


METHOD = DProtoNet
