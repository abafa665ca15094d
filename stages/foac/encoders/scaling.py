"""Holds a `Scaler` among an encoder's weights."""

import torch
from torch import Tensor, nn

from foac.core.compute.scaling import Scaler


class BlockScaler(nn.Module):
    centre: Tensor
    spread: Tensor
    weights: Tensor

    def __init__(self, sizes: list[int]) -> None:
        super().__init__()
        self.sizes = sizes
        self.register_buffer("centre", torch.zeros(sum(sizes)))
        self.register_buffer("spread", torch.ones(sum(sizes)))
        self.register_buffer("weights", torch.full((len(sizes),), 1 / len(sizes)))

    def forward(self, raw: Tensor) -> Tensor:
        return Scaler(self.sizes, self.centre, self.spread, self.weights)(raw)
