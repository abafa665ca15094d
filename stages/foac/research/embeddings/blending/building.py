"""A blend's folder: the encoder, its embedding of every clip, and the banks."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import torch

from foac.audio.logmel import FrontEnd
from foac.core.compute.arrays import write_rows
from foac.core.progress import say
from foac.core.settings import parse
from foac.encoders.backbones.blend import Blend, BlendSettings
from foac.encoders.base import Encoder
from foac.encoders.pooling import LayerStatistics
from foac.encoders.registry import encoder_settings, new_encoder
from foac.encoders.storage import load_encoder, save_encoder
from foac.research.datasets.roles import base_labels
from foac.research.embeddings.banks import write_banks
from foac.research.embeddings.blending.fitting import (
    FITTED_CLIPS,
    columns_of,
    fit_blend,
    fit_precomputed,
    raw_batches,
)
from foac.research.embeddings.maps import map_batches
from foac.research.embeddings.subsets import even_sample
from foac.research.pretraining.settings import PretrainSettings

_CHUNK = 256


def load_parts(entries: dict[str, Any], front_end: FrontEnd, trained: Path) -> dict[str, Encoder]:
    """`trained` has a folder for each encoder that is not frozen."""
    parts = {}
    for name, entry in entries.items():
        if (settings := encoder_settings(entry, f"encoders.{name}")).frozen:
            parts[name] = new_encoder(settings, front_end)
        else:
            parts[name] = load_encoder(trained / name / "encoder.safetensors")
    return parts


@torch.no_grad()
def embed_raw(blend: Blend, stack: LayerStatistics, raw: torch.Tensor) -> np.ndarray:
    """From the output of a stack that has at least the blend's blocks."""
    chunks = (columns_of(chunk, stack, blend.stack.sizes) for chunk in raw.split(_CHUNK))
    return torch.cat([blend.project(c.to(blend.projection)).cpu() for c in chunks]).numpy()


def build_blend(
    entry: Any,
    parts: dict[str, Encoder],
    windows: np.ndarray,
    clips: pd.DataFrame,
    pretrain: PretrainSettings,
    folder: Path,
) -> None:
    """Only the base clips of the split `clips` take part in the fit."""
    settings = parse(BlendSettings, entry, f"blends.{folder.name}")
    base, labels = base_labels(clips)
    sample, rows = even_sample(labels, FITTED_CLIPS), clips.row.to_numpy()
    stack = LayerStatistics.of_all_blocks(parts, windows.shape[1])
    raw = torch.cat(list(raw_batches(stack, windows, rows[base[sample]])))
    blend = fit_blend(settings, stack, raw, labels[sample])

    maps = np.empty((len(clips), 1, settings.width), np.float16)
    maps[base[sample], 0] = embed_raw(blend, stack, raw)
    waiting = np.setdiff1d(np.arange(len(clips)), base[sample])
    for batch in raw_batches(blend.stack, windows, rows[waiting]):
        done, waiting = np.split(waiting, [len(batch)])
        maps[done, 0] = embed_raw(blend, blend.stack, batch)
    folder.mkdir()
    np.save(folder / "maps.npy", maps)
    save_encoder(blend, folder / "encoder.safetensors")
    write_banks(folder, clips, pretrain)

    weights = pd.Series(blend.balance.weights.tolist(), list(blend.stack.sizes), name="weight")
    weights.round(4).sort_values(ascending=False).to_csv(
        folder / "weights.csv", index_label="block"
    )
    shares = weights.groupby(lambda block: block.split(".")[0]).sum()
    say(f"{folder.name}: " + ", ".join(f"{part} {share:.0%}" for part, share in shares.items()))


def build_precomputed_blend(
    entry: Any, given: np.ndarray, clips: pd.DataFrame, pretrain: PretrainSettings, folder: Path
) -> None:
    """For a dataset of embeddings, which take the place of the blend's parts."""
    settings = parse(BlendSettings, entry, f"blends.{folder.name}")
    base, labels = base_labels(clips)
    sample, rows = even_sample(labels, FITTED_CLIPS), clips.row.to_numpy()
    blend = fit_precomputed(settings, given[rows[base[sample]]], labels[sample])
    write_rows(folder / "maps.npy", map_batches(blend, given, rows, None))
    save_encoder(blend, folder / "encoder.safetensors")
    write_banks(folder, clips, pretrain)
