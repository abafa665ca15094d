"""PGOC (Eq 12-13): one prototype for all unknown classes."""

from torch import Tensor, nn

from foac.methods.blocks.attention import attention_weights


class _Attention(nn.Module):
    """Attention of X (E, …, D) to a bank (H, D)."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.query, self.key, self.value, self.output = (nn.Linear(width, width) for _ in range(4))
        self.dropout = nn.Dropout(0.1)

    def forward(self, rows: Tensor, bank: Tensor, visible: Tensor | None) -> Tensor:
        # Every projection goes onto whichever side has fewer rows. Softmax ignores the key's bias.
        scale = bank.shape[-1] ** -0.5
        if rows[..., 0].numel() < len(bank):
            scores = self.query(rows) @ self.key.weight @ bank.T * scale
            attended = self.value(attention_weights(scores, visible) @ bank)
            return self.dropout(self.output(attended))
        keys = self.key(bank) * scale
        scores = rows @ (keys @ self.query.weight).T + keys @ self.query.bias
        return self.dropout(attention_weights(scores, visible) @ self.output(self.value(bank)))


class Pgoc(nn.Module):
    def __init__(self, width: int) -> None:
        super().__init__()
        self.to_base, self.to_augmented = _Attention(width), _Attention(width)
        self.mlp = nn.Sequential(
            nn.Linear(width, width), nn.LeakyReLU(0.5), nn.Dropout(0.5), nn.Linear(width, width)
        )
        for layer in self.modules():
            if isinstance(layer, nn.Linear):
                nn.init.xavier_uniform_(layer.weight)
                nn.init.zeros_(layer.bias)

    def forward(
        self, prototypes: Tensor, base: Tensor, augmented: Tensor, visible: Tensor | None
    ) -> Tensor:
        """Few-shot prototypes (E, C, N, D) to the open-set prototype (E, C, 1, D)."""
        mean = (prototypes + self.to_base(prototypes, base, visible)).mean(dim=-2, keepdim=True)
        rows = self.mlp(mean)  # after Eq 12
        return rows + self.to_augmented(rows, augmented, visible)  # Eq 13
