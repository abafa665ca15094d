"""Feature maps: (clips, positions, width), computed once and then only indexed."""

from collections.abc import Iterator

import numpy as np
import torch
from torch import Tensor

from foac.core.compute.arrays import finite_half
from foac.core.compute.devices import device, mixed_precision
from foac.core.progress import progress
from foac.encoders.base import Encoder
from foac.encoders.pooling import as_positions

_BATCH_FRAMES, _BATCH_SAMPLES = 6_500, 250_000


def encode(encoder: Encoder, inputs: np.ndarray, max_steps: int | None) -> Tensor:
    """The maps of some log-Mels, or of windows if the encoder has its own front end."""
    values = torch.from_numpy(inputs).to(device()).float()
    with mixed_precision():
        maps = encoder(values if encoder.reads_features else encoder.front(values))
    return as_positions(maps, max_steps)


@torch.no_grad()
def map_batches(
    encoder: Encoder, inputs: np.ndarray, rows: np.ndarray, max_steps: int | None, name: str = ""
) -> Iterator[np.ndarray]:
    """The maps of `inputs[rows]` as float16, a batch at a time. `name` is for messages."""
    encoder.eval()
    size = max(1, (_BATCH_FRAMES if encoder.reads_features else _BATCH_SAMPLES) // inputs.shape[-1])
    for start in progress(range(0, len(rows), size), "embedding", unit="batch"):
        maps = encode(encoder, inputs[rows[start : start + size]], max_steps)
        yield finite_half(maps.float().numpy(force=True), name or encoder.settings.backbone)


def pool(maps: np.ndarray) -> np.ndarray:
    """The mean over positions, as maps of one position."""
    pooled = np.empty((len(maps), 1, maps.shape[-1]), np.float32)
    for start in range(0, len(maps), 1024):
        chunk = torch.from_numpy(np.array(maps[start : start + 1024]))
        pooled[start : start + 1024] = chunk.float().mean(dim=1, keepdim=True).numpy()
    return pooled


def class_means(pooled: np.ndarray, labels: np.ndarray) -> Tensor:
    """Eq 3: one row for each label 0, 1, 2, …"""
    means = [pooled[labels == label, 0].mean(axis=0) for label in range(labels.max() + 1)]
    return torch.from_numpy(np.stack(means))
