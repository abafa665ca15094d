"""Computes the banks: the base classes' prototypes, and a sample of their embeddings."""

from pathlib import Path

import pandas as pd
import torch
from safetensors.torch import save_file
from torch import Tensor

from foac.core.arrays import open_rows
from foac.core.errors import FoacError
from foac.datasets.roles import base_labels
from foac.embeddings.maps import class_means, pool
from foac.embeddings.subsets import even_sample
from foac.pretraining.losses import AugmentedPrototypes
from foac.pretraining.settings import PretrainSettings

_CLIPS, _STEPS, _BATCH, _RATE = 1_000, 300, 64, 0.01


def write_banks(
    folder: Path, clips: pd.DataFrame, pretrain: PretrainSettings, augmented: Tensor | None = None
) -> None:
    """From the folder's maps. An encoder that was not trained here has no P^ab, so it is fitted."""
    base, labels = base_labels(clips)
    pooled = pool(open_rows(folder / "maps.npy"))[base]
    embeddings = torch.from_numpy(pooled[:, 0])
    if augmented is None:
        augmented = _fit(embeddings, torch.from_numpy(labels), pretrain)
    banks = {
        "class_means": class_means(pooled, labels),
        "augmented": augmented,
        "clips": embeddings[even_sample(labels, _CLIPS)],
    }
    save_file(banks, folder / "banks.safetensors")


def _fit(embeddings: Tensor, labels: Tensor, pretrain: PretrainSettings) -> Tensor:
    """Eq 8 on fixed embeddings. The steps are always the same, and so is their rate."""
    torch.manual_seed(0)
    classes, width = int(labels.max()) + 1, embeddings.shape[1]
    module = AugmentedPrototypes(classes, width, pretrain.alpha, pretrain.temperature)
    optimiser = torch.optim.Adam(module.parameters(), _RATE)
    for batch in torch.randint(len(labels), (_STEPS, _BATCH)):
        optimiser.zero_grad()
        module(embeddings[batch], labels[batch])[0].backward()
        optimiser.step()
    if not module.prototypes.isfinite().all():
        raise FoacError("the fit of P^ab diverged. Lower pretrain.alpha, or raise its temperature")
    return module.prototypes.detach()
