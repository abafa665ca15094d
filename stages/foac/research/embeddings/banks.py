"""Computes the banks: the base classes' prototypes, and a sample of their embeddings."""

from pathlib import Path

import numpy as np
import pandas as pd
import torch
from safetensors.torch import save_file
from torch import Tensor

from foac.core.compute.arrays import open_rows
from foac.core.errors import FoacError
from foac.methods.blocks.optimiser import Optimiser
from foac.research.datasets.roles import base_labels
from foac.research.embeddings.maps import class_means, pool
from foac.research.embeddings.subsets import even_sample
from foac.research.pretraining.losses import AugmentedPrototypes, ReleasedBanks
from foac.research.pretraining.settings import PretrainSettings

_CLIPS, _STEPS, _BATCH, _RATE = 1_000, 300, 64, 0.01


def write_banks(
    folder: Path,
    clips: pd.DataFrame,
    pretrain: PretrainSettings,
    augmented: Tensor | None = None,
    released: bool = False,
) -> None:
    """From the folder's maps."""
    base, labels = base_labels(clips)
    pooled = pool(open_rows(folder / "maps.npy"))[base]
    banks = make_banks(pooled, labels, pretrain, augmented)
    if released:
        banks |= released_banks(torch.from_numpy(pooled[:, 0]), torch.from_numpy(labels))
    save_file(banks, folder / "banks.safetensors")


def make_banks(
    pooled: np.ndarray,
    labels: np.ndarray,
    pretrain: PretrainSettings,
    augmented: Tensor | None = None,
) -> dict[str, Tensor]:
    """From the base clips. An encoder that was not trained here has no P^ab, so it is fitted."""
    embeddings, targets = torch.from_numpy(pooled[:, 0]), torch.from_numpy(labels)
    sample = even_sample(labels, _CLIPS)
    return {
        "class_means": class_means(pooled, labels),
        "augmented": _fit(embeddings, targets, pretrain) if augmented is None else augmented,
        "clips": embeddings[sample],
        "clip_labels": targets[sample],
    }


def _fit(embeddings: Tensor, labels: Tensor, pretrain: PretrainSettings) -> Tensor:
    """Eq 8 on fixed embeddings. The steps are always the same, and so is their rate."""
    torch.manual_seed(0)
    classes, width = int(labels.max()) + 1, embeddings.shape[1]
    module = AugmentedPrototypes(classes, width, pretrain.alpha, pretrain.temperature)
    optimiser = Optimiser("adam", [(module.parameters(), _RATE)])
    for batch in torch.randint(len(labels), (_STEPS, _BATCH)):
        optimiser.minimise(module(embeddings[batch], labels[batch])[0])
    if not module.prototypes.isfinite().all():
        raise FoacError("the fit of P^ab diverged. Lower pretrain.alpha, or raise its temperature")
    return module.prototypes.detach()


def released_banks(embeddings: Tensor, labels: Tensor) -> dict[str, Tensor]:
    """The second stage of the authors' pre-training: 20 epochs of Adam, on fixed embeddings."""
    torch.manual_seed(0)
    module = ReleasedBanks(int(labels.max()) + 1, embeddings.shape[1])
    optimiser = Optimiser("adam", [(module.parameters(), 0.05)])
    for _ in range(20):
        for batch in torch.randperm(len(labels)).split(128):
            optimiser.minimise(module(embeddings[batch], labels[batch]))
    return {"class_means": module.centres.detach(), "augmented": module.opposites.detach()}
