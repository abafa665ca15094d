"""From windows of audio to the vectors that a classifier's head reads."""

import functools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import TypeVar

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional as F

from foac.classifier.hearing import Hearing
from foac.classifier.sources import Source
from foac.core.compute import device, full_precision, mixed_precision
from foac.core.files import fingerprint
from foac.encoders.base import Encoder
from foac.encoders.blending.pooling import Stack
from foac.encoders.maps import as_positions

_BATCH_SAMPLES = 160_000
T = TypeVar("T")


@dataclass(frozen=True)
class Ear:
    source: Source
    hearing: Hearing
    sizes: dict[str, int]  # the blocks that are read; none where a trained method reads maps

    @classmethod
    def new(cls, source: Source, hearing: Hearing) -> "Ear":
        if "method" in source.about:
            return cls(source, hearing, {})
        sizes = Stack.of_all_blocks(source.parts, hearing.length).sizes
        # With few examples, blocks that keep their bands apart are large and add nothing,
        # and one spectrogram is enough.
        repeats = tuple(f"{name}.0." for name in list(source.parts)[1:])
        kept = [name for name in sizes if f"{name}_flat" not in sizes]
        return cls(source, hearing, {n: sizes[n] for n in kept if not n.startswith(repeats)})

    @property
    def key(self) -> str:
        """Equal for ears that give equal vectors."""
        about = self.source.about
        steps = about.get("method", {}).get("max_steps")
        return fingerprint(about["fingerprint"], steps, self.hearing.model_dump(), self.sizes)

    @functools.cached_property
    def network(self) -> nn.Module:
        """(windows, samples) to (windows, features)."""
        parts = self.source.parts
        reader: nn.Module = Stack(parts, self.sizes)
        if not self.sizes:
            (encoder,) = parts.values()
            reader = _Maps(encoder, self.source.about["method"]["max_steps"])
        taps = self.hearing.band_filter()
        network = reader if taps is None else nn.Sequential(_BandPass(taps), reader)
        return network.to(device()).eval()

    @property
    def batch_size(self) -> int:
        return max(1, _BATCH_SAMPLES // self.hearing.length)

    @torch.no_grad()
    def exactly(self, window: np.ndarray) -> Tensor:
        """(1, features) in fp32, as the ONNX model computes it."""
        with full_precision():
            return self.network(torch.from_numpy(window[None]).to(device())).cpu()

    @torch.no_grad()
    def quickly(self, windows: Iterable[np.ndarray]) -> Tensor:
        """(windows, features) as float16; in batches, and in bf16 where that is faster."""
        rows, network = [], self.network
        for batch in batched(windows, self.batch_size):
            with mixed_precision():
                rows.append(network(torch.from_numpy(np.stack(batch)).to(device())).half().cpu())
        return torch.cat(rows)


def batched(items: Iterable[T], size: int) -> Iterator[list[T]]:
    iterator = iter(items)
    while batch := list(islice(iterator, size)):
        yield batch


class _Maps(nn.Module):
    def __init__(self, encoder: Encoder, max_steps: int | None) -> None:
        super().__init__()
        self.encoder, self.max_steps = encoder, max_steps

    def forward(self, windows: Tensor) -> Tensor:
        maps = self.encoder(self.encoder.front(windows))
        with full_precision():
            return as_positions(maps, self.max_steps).flatten(1)


class _BandPass(nn.Module):
    taps: Tensor

    def __init__(self, taps: np.ndarray) -> None:
        super().__init__()
        self.register_buffer("taps", torch.from_numpy(taps)[None, None])

    def forward(self, windows: Tensor) -> Tensor:
        with full_precision():
            return F.conv1d(windows[:, None], self.taps, padding=self.taps.shape[-1] // 2)[:, 0]
