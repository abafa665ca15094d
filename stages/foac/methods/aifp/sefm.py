"""SEFM (Eq 9): each position of the support attends to the positions of a query context.

C is the number of contexts in an episode: 1, or M where each query is its own.
"""

import torch
from torch import Tensor, nn
from torch.nn import functional as F


class Sefm(nn.Module):
    """Returns Eq 9 in two factors, ê^q = weights @ values, which are far smaller than ê^q.

    Each row of `weights` sums to 1, so the output convolution and the BatchNorm after it, both
    affine, can be applied to `values` instead of to the product.
    """

    def __init__(self, width: int, gate: float = 0.0) -> None:
        super().__init__()
        # On (…, positions, width), a linear layer is a 1×1 convolution.
        self.query, self.key, self.value, self.output = (nn.Linear(width, width) for _ in range(4))
        for layer in (self.query, self.key, self.value, self.output):
            nn.init.normal_(layer.weight, std=(2 / width) ** 0.5)
            nn.init.zeros_(layer.bias)
        self.norm = nn.BatchNorm1d(width)
        nn.init.constant_(self.norm.weight, gate)  # at 0, the prototypes first ignore the queries

    def forward(self, support: Tensor, context: Tensor) -> tuple[Tensor, Tensor]:
        """(E, S, m, D) and (E, C, m, D) to weights (E, C, S·m, m) and values (E, C, m, D)."""
        rows, keys = support.flatten(1, 2), context.flatten(1, 2)
        # Both projections go onto whichever side has fewer rows. Softmax ignores the key's bias.
        if keys.shape[1] < rows.shape[1]:
            keys = self.key(keys)
            scores = keys @ self.query.weight @ rows.mT + (keys @ self.query.bias)[..., None]
        else:
            scores = keys @ (self.query(rows) @ self.key.weight).mT
        weights = scores.unflatten(1, context.shape[1:3]).softmax(dim=2).mT
        return weights, self._normalise(weights, self._values(context))

    def _values(self, context: Tensor) -> Tensor:
        if context[..., 0].numel() < 2 * context.shape[-1]:
            return self.output(self.value(context))
        # For many rows, it is cheaper to join the two convolutions first.
        return F.linear(
            context, self.output.weight @ self.value.weight, self.output(self.value.bias)
        )

    def _normalise(self, weights: Tensor, values: Tensor) -> Tensor:
        """BatchNorm of weights @ values, with its statistics found from the factors."""
        norm = self.norm
        assert norm.running_mean is not None and norm.running_var is not None and norm.momentum
        mean, variance = norm.running_mean, norm.running_var
        if self.training:
            count = weights[..., 0].numel()
            mean = (weights.sum(dim=2)[..., None] * values).sum(dim=(0, 1, 2)) / count
            centred = values - mean
            variance = (weights.mT @ weights @ centred * centred).sum(dim=(0, 1, 2)) / count
            variance = variance.clamp_min(0)
            with torch.no_grad():
                norm.running_mean.lerp_(mean, norm.momentum)
                norm.running_var.lerp_(variance * count / (count - 1), norm.momentum)
        gain = norm.weight * (variance + norm.eps).rsqrt()
        return torch.addcmul(norm.bias - mean * gain, values, gain)
