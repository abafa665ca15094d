"""PGOC as the authors' code has it, which is not Eq 12-13."""

import torch
from torch import Tensor, nn

from foac.methods.aifp.pgoc import Pgoc


class ReleasedPgoc(Pgoc):
    """It has no residuals and one more layer, and pools last. It depends on the classes' order."""

    def __init__(self, width: int) -> None:
        super().__init__(width)
        self.between = nn.Linear(width, width)
        nn.init.xavier_uniform_(self.between.weight)

    def forward(
        self, prototypes: Tensor, base: Tensor, augmented: Tensor, visible: Tensor | None
    ) -> Tensor:
        if visible is None:
            visible = torch.ones(len(prototypes), len(base), dtype=torch.bool, device=base.device)
        own = bank_shares(visible, prototypes.shape[-2])
        rows = self.between(self.to_base(prototypes, base, own))
        return self.mlp(self.to_augmented(rows, augmented, own)).mean(dim=-2, keepdim=True)


def bank_shares(visible: Tensor, way: int) -> Tensor:
    """(E, H) to (E, N, H): the nth prototype sees only the nth part of the visible rows.

    That code fails unless the parts are equal. Here they may differ by one row, or share one.
    """
    place, count = visible.cumsum(dim=1)[:, None] - 1, visible.sum(dim=1)[:, None, None]
    edges = torch.arange(way + 1, device=visible.device)[:, None] * count // way
    first, end = edges[:, :-1], edges[:, 1:]
    return visible[:, None] & (place >= first) & (place < end.maximum(first + 1))
