"""Pre-training objectives (Eq 4-8)."""

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from foac.methods.blocks.similarity import squared_distances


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


class ReleasedBanks(nn.Module):
    """P^bc and P^ab as the authors' code learns them, with one margin for all classes.

    Its two losses are missing, so these are their namesakes in ARPL (Chen et al., TPAMI 2022).
    """

    def __init__(self, classes: int, width: int) -> None:
        super().__init__()
        self.centres = nn.Parameter(0.1 * torch.randn(classes, width))
        self.opposites = nn.Parameter(0.1 * torch.randn(classes, width))
        self.margin = nn.Parameter(torch.zeros(()))

    def forward(self, embeddings: Tensor, labels: Tensor) -> Tensor:
        near, far = (
            squared_distances(embeddings, bank) / bank.shape[1]
            for bank in (self.centres, self.opposites)
        )
        naming = F.cross_entropy(-near / 0.1, labels) + F.cross_entropy(far / 0.1, labels)
        own = torch.arange(len(labels)), labels
        return naming + 0.1 * (near[own] / 2 + (far[own] - self.margin).square()).mean()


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
