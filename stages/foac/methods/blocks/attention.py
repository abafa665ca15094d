"""One-head attention within a set of vectors, and from vectors to a bank of base classes."""

import torch
from torch import Tensor, nn


def attention_weights(scores: Tensor, visible: Tensor | None) -> Tensor:
    """Softmax over the bank's rows (E, …, H) that are `visible`, which is (E, H) or (E, n, H)."""
    if visible is not None:
        hidden = ~visible.unflatten(0, (-1, *[1] * (scores.ndim - visible.ndim)))
        scores = scores.masked_fill(hidden, -torch.inf)
    return scores.softmax(dim=-1)


class _Projections(nn.Module):
    def __init__(self, width: int, output_bias: bool) -> None:
        super().__init__()
        self.query, self.key, self.value = (nn.Linear(width, width, bias=False) for _ in range(3))
        self.output = nn.Linear(width, width, bias=output_bias)
        self.scale = width**-0.5
        for layer in (self.query, self.key, self.value):
            nn.init.normal_(layer.weight, std=self.scale)
        nn.init.xavier_normal_(self.output.weight)
        self.weight_dropout = nn.Dropout(0.1)


class SetAttention(_Projections):
    """LayerNorm(X + attention of X to itself), on (…, n, D)."""

    def __init__(self, width: int) -> None:
        super().__init__(width, output_bias=True)
        self.dropout = nn.Dropout(0.5)
        self.norm = nn.LayerNorm(width)

    def project(self, rows: Tensor) -> list[Tensor]:
        """All that can be computed of a row without knowing the rest of its set."""
        return [rows, self.query(rows), self.key(rows), self.value(rows) @ self.output.weight.T]

    def attend(self, projected: list[Tensor]) -> Tensor:
        rows, queries, keys, values = projected
        weights = (queries @ keys.mT * self.scale).softmax(dim=-1)
        return self.norm(
            rows + self.dropout(self.weight_dropout(weights) @ values + self.output.bias)
        )

    def forward(self, rows: Tensor) -> Tensor:
        return self.attend(self.project(rows))


class BankAttention(_Projections):
    """X + attention of X (E, n, D) to a bank (H, D)."""

    def __init__(self, width: int) -> None:
        super().__init__(width, output_bias=False)
        self.dropout = nn.Dropout(0.1)

    def forward(self, rows: Tensor, bank: Tensor, visible: Tensor | None) -> Tensor:
        weights = attention_weights(self.query(rows) @ self.key(bank).T * self.scale, visible)
        return rows + self.dropout(self.output(self.weight_dropout(weights) @ self.value(bank)))
