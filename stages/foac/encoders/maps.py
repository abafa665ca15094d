"""Feature maps: (clips, positions, width), computed once and then only indexed."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
import torch
from torch import Tensor

from foac.core.compute import device, mixed_precision
from foac.core.progress import progress

if TYPE_CHECKING:  # stages that only read maps need not wait for timm to load
    from foac.encoders.resnet import Encoder

_BATCH_FRAMES = 6_500


def encode(encoder: "Encoder", log_mels: np.ndarray, max_steps: int | None) -> Tensor:
    """The maps of some log-Mels, with at most `max_steps` positions along time."""
    with mixed_precision():
        maps = encoder(torch.from_numpy(log_mels).to(device()).float())
    steps = maps.shape[-1]
    if max_steps is not None and steps > max_steps:
        # Equal shares of time, so the mean over positions, the embedding, is unchanged.
        shares = torch.eye(steps, device=maps.device).repeat_interleave(max_steps, dim=1)
        maps = maps @ shares.view(steps, max_steps, steps).mean(dim=-1)
    return maps.flatten(2).transpose(1, 2)


@torch.no_grad()
def map_batches(
    encoder: "Encoder", features: np.ndarray, rows: np.ndarray, max_steps: int | None
) -> Iterator[np.ndarray]:
    """The maps of `features[rows]` as float16, a batch at a time."""
    encoder.eval()
    size = max(1, _BATCH_FRAMES // features.shape[-1])
    for start in progress(range(0, len(rows), size), "embedding", unit="batch"):
        maps = encode(encoder, features[rows[start : start + size]], max_steps)
        yield maps.half().cpu().numpy()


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
