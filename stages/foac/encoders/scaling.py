"""Standardises and weights blocks of features that differ in size and scale."""

import torch
from torch import Tensor, nn
from torch.nn import functional as F


class BlockScaler(nn.Module):
    """Standardises each value, and gives each block the root of its weight for a length."""

    centre: Tensor
    spread: Tensor
    weights: Tensor  # one per block; they add up to 1

    def __init__(self, sizes: list[int]) -> None:
        super().__init__()
        self.sizes = sizes
        self.register_buffer("centre", torch.zeros(sum(sizes)))
        self.register_buffer("spread", torch.ones(sum(sizes)))
        self.register_buffer("weights", torch.full((len(sizes),), 1 / len(sizes)))

    @classmethod
    def fitted(cls, raw: Tensor, sizes: list[int], softness: float) -> "BlockScaler":
        """`softness` times its block's mean variance is added to each value's variance."""
        scaler = cls(sizes)
        moments = [torch.var_mean(block.float(), 0, correction=0) for block in raw.split(sizes, 1)]
        scaler.centre = torch.cat([mean for _, mean in moments])
        scaler.spread = torch.cat([(v + softness * v.mean() + 1e-12).sqrt() for v, _ in moments])
        return scaler

    def blocks(self, raw: Tensor) -> list[Tensor]:
        """Each of unit length."""
        values = (raw.float() - self.centre) / self.spread
        return [F.normalize(block, dim=-1) for block in values.split(self.sizes, dim=-1)]

    def forward(self, raw: Tensor) -> Tensor:
        lengths = self.weights.sqrt()
        return torch.cat([block * lengths[i] for i, block in enumerate(self.blocks(raw))], dim=-1)
