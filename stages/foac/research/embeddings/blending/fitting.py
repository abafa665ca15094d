"""Fitting a blend to a dataset's base clips."""

from collections.abc import Collection, Iterator

import numpy as np
import torch
from torch import Tensor

from foac.core.compute.arrays import finite_half
from foac.core.compute.devices import device, mixed_precision
from foac.core.compute.scaling import Scaler
from foac.core.progress import progress
from foac.encoders.backbones.blend import Blend, BlendSettings
from foac.encoders.backbones.precomputed import Precomputed, usual_gain
from foac.encoders.pooling import LayerStatistics
from foac.encoders.storage import describe
from foac.methods.blocks.whitening import projection
from foac.research.embeddings.blending.weighing import START_RIDGE, weigh
from foac.research.embeddings.subsets import even_sample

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
        halves = [finite_half(v.float().numpy(force=True), k.split(".")[0]) for k, v in blocks]
        yield torch.from_numpy(np.concatenate(halves, axis=1))


def columns_of(raw: Tensor, stack: LayerStatistics, names: Collection[str]) -> Tensor:
    """What `stack.only(names)` would have given."""
    blocks = zip(stack.sizes, raw.split(list(stack.sizes.values()), dim=1), strict=True)
    return torch.cat([block for name, block in blocks if name in names], dim=1)


@torch.no_grad()
def fit_blend(
    settings: BlendSettings, stack: LayerStatistics, raw: Tensor, labels: np.ndarray
) -> Blend:
    """`raw` is the stack's output for some base clips."""
    weights, ridge = _weights_and_ridge(settings, raw, list(stack.sizes.values()), labels)
    keep = weights >= _LEAST_WEIGHT * weights.mean()
    kept = stack.only([name for name, wanted in zip(stack.sizes, keep, strict=True) if wanted])
    raw = columns_of(raw, stack, kept.sizes)

    parts = kept.encoders()
    config = {"parts": {name: describe(part) for name, part in parts.items()}, "sizes": kept.sizes}
    blend = Blend(settings, next(iter(parts.values())).front_end, config)
    blend.stack = kept
    scaler = Scaler.fitted(raw, list(kept.sizes.values()), _SOFTNESS)
    blend.balance.centre, blend.balance.spread = scaler.centre, scaler.spread
    blend.balance.weights = weights[keep] / weights[keep].sum()
    blend.projection = _projection(settings, blend.balance(raw), labels, ridge)
    return blend.to(device()).eval()


@torch.no_grad()
def fit_precomputed(settings: BlendSettings, maps: np.ndarray, labels: np.ndarray) -> Precomputed:
    """The same fit where there are no layers: the one block is the base clips' embeddings."""
    gain = usual_gain(maps)
    raw = torch.from_numpy(maps.mean(axis=1)) * gain
    _, ridge = _weights_and_ridge(settings, raw, [raw.shape[1]], labels)
    scaler = Scaler.fitted(raw, [raw.shape[1]], _SOFTNESS)
    matrix = _projection(settings, scaler(raw), labels, ridge) / scaler.spread
    return Precomputed.projecting(scaler.centre / gain, matrix * gain).to(device()).eval()


def _weights_and_ridge(
    settings: BlendSettings, raw: Tensor, sizes: list[int], labels: np.ndarray
) -> tuple[Tensor, float]:
    if not settings.weigh:
        return torch.ones(len(sizes)), START_RIDGE
    few = even_sample(labels, _WEIGHED_CLIPS)
    blocks = Scaler.fitted(raw, sizes, _SOFTNESS).blocks(raw[few])
    return weigh(blocks, torch.from_numpy(labels[few]))


def _projection(
    settings: BlendSettings, values: Tensor, labels: np.ndarray, ridge: float
) -> Tensor:
    used = _RIDGE_SHARE * ridge if settings.whiten else None
    return projection(values, torch.from_numpy(labels), used, settings.between, settings.width)
