"""Fitting a blend to a dataset's base clips."""

from collections.abc import Collection, Iterator

import numpy as np
import torch
from torch import Tensor

from foac.core.devices import device, mixed_precision
from foac.core.progress import progress
from foac.embeddings.blending.weighing import START_RIDGE, weigh
from foac.embeddings.blending.whitening import projection
from foac.embeddings.maps import finite_half
from foac.embeddings.subsets import even_sample
from foac.encoders.backbones.blend import Blend, BlendSettings
from foac.encoders.pooling import LayerStatistics
from foac.encoders.scaling import BlockScaler
from foac.encoders.storage import describe

FITTED_CLIPS, _WEIGHED_CLIPS = 3_000, 1_200  # so memory and time don't grow with the dataset
_BATCH_SAMPLES = 250_000
_SOFTNESS = 0.3
_RIDGE_SHARE = 0.5  # of the cross-validated ridge, which was found with fewer clips
_LEAST_WEIGHT = 0.3  # of an equal share; a block with less is dropped


@torch.no_grad()
def raw_batches(stack: LayerStatistics, windows: np.ndarray, rows: np.ndarray) -> Iterator[Tensor]:
    size = max(1, _BATCH_SAMPLES // windows.shape[1])
    for start in progress(range(0, len(rows), size), "reading layers", unit="batch"):
        batch = torch.from_numpy(windows[rows[start : start + size]]).to(device()).float()
        with mixed_precision():
            raw = stack(batch)
        blocks = zip(stack.sizes, raw.split(list(stack.sizes.values()), dim=1), strict=True)
        yield torch.cat([finite_half(block, name.split(".")[0]) for name, block in blocks], dim=1)


def columns_of(raw: Tensor, stack: LayerStatistics, names: Collection[str]) -> Tensor:
    """What `stack.only(names)` would have given."""
    blocks = zip(stack.sizes, raw.split(list(stack.sizes.values()), dim=1), strict=True)
    return torch.cat([block for name, block in blocks if name in names], dim=1)


@torch.no_grad()
def fit_blend(
    settings: BlendSettings, stack: LayerStatistics, raw: Tensor, labels: np.ndarray
) -> Blend:
    """`raw` is the stack's output for some base clips."""
    targets, sizes = torch.from_numpy(labels), list(stack.sizes.values())
    weights, ridge = torch.ones(len(sizes)), START_RIDGE
    if settings.weigh:
        few = even_sample(labels, _WEIGHED_CLIPS)
        weights, ridge = weigh(
            BlockScaler.fitted(raw, sizes, _SOFTNESS).blocks(raw[few]), targets[few]
        )
    keep = weights >= _LEAST_WEIGHT * weights.mean()
    kept = stack.only([name for name, wanted in zip(stack.sizes, keep, strict=True) if wanted])
    raw = columns_of(raw, stack, kept.sizes)

    parts = kept.encoders()
    config = {"parts": {name: describe(part) for name, part in parts.items()}, "sizes": kept.sizes}
    blend = Blend(settings, next(iter(parts.values())).front_end, config)
    blend.stack = kept
    blend.balance = BlockScaler.fitted(raw, list(kept.sizes.values()), _SOFTNESS)
    blend.balance.weights = weights[keep] / weights[keep].sum()
    blend.projection = projection(
        blend.balance(raw),
        targets,
        _RIDGE_SHARE * ridge if settings.whiten else None,
        settings.between,
        settings.width,
    )
    return blend.to(device()).eval()
