"""Pre-training objectives (Eq 4-8)."""

import torch
from torch import Tensor, nn
from torch.nn import functional as F


class AugmentedPrototypes(nn.Module):
    """One learnable prototype and margin per base class. A class lies *far* from its own."""

    def __init__(self, classes: int, width: int, alpha: float, temperature: float) -> None:
        super().__init__()
        self.prototypes = nn.Parameter(0.1 * torch.randn(classes, width))
        self.margins = nn.Parameter(torch.zeros(classes))
        self.alpha = alpha
        self.temperature = temperature

    def distances(self, embeddings: Tensor) -> Tensor:
        """Eq 4, divided by the width: unscaled, the loss overflows in the first epoch."""
        return (embeddings[:, None] - self.prototypes).square().mean(dim=-1)

    def forward(self, embeddings: Tensor, labels: Tensor) -> tuple[Tensor, Tensor]:
        """The joint loss (Eq 8) and the class logits (Eq 5)."""
        distances = self.distances(embeddings)
        logits = distances / self.temperature
        classification = F.cross_entropy(logits, labels)  # Eq 6
        own = F.one_hot(labels, len(self.margins))
        space = ((distances - self.margins) * own).sum(dim=1).square().mean()  # Eq 7
        return classification + self.alpha * space, logits


class Objective(nn.Module):
    """Trains the encoder by Eq 8, or by plain cross-entropy with Eq 8 fitted alongside."""

    def __init__(self, augmented: AugmentedPrototypes, cross_entropy: bool) -> None:
        super().__init__()
        self.augmented = augmented
        classes, width = augmented.prototypes.shape
        self.linear = nn.Linear(width, classes) if cross_entropy else None

    def forward(self, embeddings: Tensor, labels: Tensor) -> tuple[Tensor, Tensor]:
        if self.linear is None:
            return self.augmented(embeddings, labels)
        logits = self.linear(embeddings)
        fit, _ = self.augmented(embeddings.detach(), labels)
        return F.cross_entropy(logits, labels) + fit, logits
