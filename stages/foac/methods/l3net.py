"""L3-Net's classifier (Naranjo-Alcazar et al., 2022): sigmoids fitted to each support set."""

from functools import cache
from itertools import pairwise

import torch
from pydantic import PositiveFloat, PositiveInt
from torch import Tensor
from torch.nn import functional as F

from foac.methods.base import Banks, Method, MethodSettings, Prediction, Task
from foac.methods.blocks.optimiser import Optimiser

_HIDDEN = (512, 128)
_EPISODES_AT_ONCE = 2  # their weights and Adam's moments then stay in the processor's cache
Layers = list[tuple[Tensor, Tensor]]


class L3NetSettings(MethodSettings):
    steps: PositiveInt = 200
    learning_rate: PositiveFloat = 1e-3


def decide(outputs: Tensor) -> Prediction:
    """Reject when no sigmoid output reaches one half."""
    score = outputs.amax(dim=-1)
    return Prediction(outputs, score, accepted=score >= 0)


class L3Net(Method[L3NetSettings]):
    Settings = L3NetSettings
    caveat = "stand-in: L3-Net classifier on the shared ResNet18 (no OpenL3 weights)"

    def __init__(self, settings: L3NetSettings, banks: Banks) -> None:
        super().__init__(settings, banks)
        self.width = banks.width

    def forward(self, task: Task) -> Prediction:
        support, queries = task.embeddings()
        targets = F.one_hot(task.labels, task.way).to(support)
        parts = zip(*(x.split(_EPISODES_AT_ONCE) for x in (support, targets, queries)), strict=True)
        return decide(torch.cat([_apply(self._fit(s, t), q) for s, t, q in parts]))

    def parameter_count(self, way: int) -> int:
        return sum(
            (inputs + 1) * outputs for inputs, outputs in pairwise((self.width, *_HIDDEN, way))
        )

    def _fit(self, support: Tensor, targets: Tensor) -> Layers:
        """One network per episode. All start from the same weights, whatever their batch."""
        layers = []
        for start in _start(self.width, targets.shape[-1]):
            weight = start.to(support).repeat(len(support), 1, 1)
            bias = support.new_zeros(len(support), 1, start.shape[1])
            layers.append((weight.requires_grad_(), bias.requires_grad_()))
        tensors = [tensor for layer in layers for tensor in layer]
        optimiser = Optimiser("adam", [(tensors, self.settings.learning_rate)])
        with torch.enable_grad():
            for _ in range(self.settings.steps):
                loss = F.binary_cross_entropy_with_logits(_apply(layers, support), targets)
                optimiser.minimise(loss * len(support))
        return [(weight.detach(), bias.detach()) for weight, bias in layers]


@cache
def _start(width: int, way: int) -> list[Tensor]:
    generator = torch.Generator().manual_seed(0)
    shapes = pairwise((width, *_HIDDEN, way))
    return [torch.nn.init.xavier_uniform_(torch.empty(s), generator=generator) for s in shapes]


def _apply(layers: Layers, rows: Tensor) -> Tensor:
    for index, (weight, bias) in enumerate(layers):
        rows = torch.baddbmm(bias, rows.relu() if index else rows, weight)
    return rows


METHOD = L3Net
