"""Computes the banks: the base classes' prototypes, and a sample of their embeddings."""

from pathlib import Path

import pandas as pd
import torch
from safetensors.torch import save_file
from torch import Tensor

from foac.core.arrays import open_rows
from foac.datasets.roles import base_labels
from foac.embeddings.maps import class_means, pool
from foac.embeddings.subsets import even_sample
from foac.pretraining.losses import AugmentedPrototypes
from foac.pretraining.settings import PretrainSettings

_CLIPS, _STEPS, _BATCH = 1_000, 300, 64


def write_banks(folder: Path, clips: pd.DataFrame, augmented: Tensor | None = None) -> None:
    """From the folder's maps. An encoder that was not trained here has no P^ab, so it is fitted."""
    base, labels = base_labels(clips)
    pooled = pool(open_rows(folder / "maps.npy"))[base]
    embeddings = torch.from_numpy(pooled[:, 0])
    banks = {
        "class_means": class_means(pooled, labels),
        "augmented": _fit(embeddings, torch.from_numpy(labels)) if augmented is None else augmented,
        "clips": embeddings[even_sample(labels, _CLIPS)],
    }
    save_file(banks, folder / "banks.safetensors")


def _fit(embeddings: Tensor, labels: Tensor) -> Tensor:
    """Eq 8 on fixed embeddings."""
    torch.manual_seed(0)
    usual = PretrainSettings()
    classes, width = int(labels.max()) + 1, embeddings.shape[1]
    module = AugmentedPrototypes(classes, width, usual.alpha, usual.temperature)
    optimiser = torch.optim.Adam(module.parameters(), usual.learning_rate * usual.head_rate_factor)
    for batch in torch.randint(len(labels), (_STEPS, _BATCH)):
        optimiser.zero_grad()
        module(embeddings[batch], labels[batch])[0].backward()
        optimiser.step()
    return module.prototypes.detach()
