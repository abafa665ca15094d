"""SCM (Eq 10): the fused queries are added to the support where it resembles them."""

from dataclasses import dataclass

import torch
from torch import Tensor

from foac.methods.blocks.similarity import cosines


@dataclass(frozen=True)
class Converted:
    """The converted support ê^s = support + mix @ values, of shape (E, C, S, m, D).

    It is never written out: with a context per query it would take 90 MB an episode. SAM needs
    only the two reductions below, and each can be had from the factors.
    """

    support: Tensor  # (E, S, m, D)
    mix: Tensor  # (E, C, S, m, m)
    values: Tensor  # (E, C, m, D)

    def inner_products(self) -> Tensor:
        """Between the positions of each clip: (E, C, S, m, m)."""
        across = torch.einsum("erd,ecnd->ecrn", self.support.flatten(1, 2), self.values)
        added = self.mix.flatten(2, 3) @ (self.values @ self.values.mT)
        half = (across + added / 2).reshape(self.mix.shape) @ self.mix.mT
        return (self.support @ self.support.mT)[:, None] + half + half.mT

    def class_sums(self, weights: Tensor, shares: Tensor) -> Tensor:
        """Positions summed by `weights` (E, C, S, m), clips by `shares` (E, N, S): (E, C, N, D)."""
        both = (shares[:, None, :, :, None] * weights[:, :, None]).flatten(3)
        own = torch.einsum("ecnr,erd->ecnd", both, self.support.flatten(1, 2))
        return own + both @ self.mix.flatten(2, 3) @ self.values


def scm(support: Tensor, context: Tensor, weights: Tensor, values: Tensor) -> Converted:
    """`weights` and `values` are SEFM's output for this support and context."""
    resemblance = cosines(context.mean(dim=2), support.flatten(1, 2))  # W_q: (E, C, S·m)
    mix = (resemblance[..., None] * weights).unflatten(2, support.shape[1:3])
    return Converted(support, mix, values)
