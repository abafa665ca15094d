"""What methods are told of the base classes."""

from pathlib import Path

import numpy as np
import pandas as pd
import torch
from safetensors.torch import save_file
from torch import Tensor

from foac.core.arrays import open_rows
from foac.encoders.blending.fitting import even_sample
from foac.encoders.losses import AugmentedPrototypes
from foac.encoders.maps import class_means, pool
from foac.encoders.pretraining import PretrainSettings

_CLIPS, _STEPS, _BATCH = 1_000, 300, 64


def base_labels(clips: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Where the base clips are in a split's table, and their classes' numbers."""
    base = np.flatnonzero(clips.role == "base")
    return base, np.unique(clips.label.iloc[base], return_inverse=True)[1]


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
