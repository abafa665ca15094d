"""Extracts features from windows of audio, for a classifier's head to read."""

import functools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import TypeVar

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional as F

from foac.audio.window_settings import WindowSettings
from foac.classifier.encoders import EncoderSet
from foac.core.devices import device, full_precision, mixed_precision
from foac.core.files import fingerprint
from foac.embeddings.maps import as_positions, finite_half
from foac.encoders.base import Encoder
from foac.encoders.pooling import LayerStatistics
from foac.methods.exports import ExportedMethod

_BATCH_SAMPLES = 160_000
_MPS_SAMPLES = 60_000  # before macOS 15.1, MPS refuses a convolution with over 65,536 steps
T = TypeVar("T")


@dataclass(frozen=True)
class FeatureExtractor:
    """A band-pass filter and the encoders. Its two subclasses say what is taken from them."""

    encoders: EncoderSet
    windowing: WindowSettings

    @property
    def key(self) -> str:
        """Equal for extractors that give equal features. Users' caches are named by it."""
        raise NotImplementedError

    def _encoding(self) -> nn.Module:
        raise NotImplementedError

    @functools.cached_property
    def network(self) -> nn.Module:
        """(windows, samples) to (windows, features)."""
        encoding, taps = self._encoding(), self.windowing.band_filter()
        network = encoding if taps is None else nn.Sequential(_BandPass(taps), encoding)
        return network.to(device()).eval()

    @property
    def batch_size(self) -> int:
        return max(1, _BATCH_SAMPLES // self.windowing.length)

    @torch.no_grad()
    def extract_one(self, window: np.ndarray) -> Tensor:
        """(1, features) in fp32, as the ONNX model computes it."""
        with full_precision():
            return self.network(torch.from_numpy(window[None]).to(device())).cpu()

    @torch.no_grad()
    def extract_batched(self, windows: Iterable[np.ndarray]) -> Tensor:
        """(windows, features) as float16. It computes in bf16 where that is faster."""
        rows, network = [], self.network
        for batch in batched(windows, self.batch_size):
            with mixed_precision():
                features = network(torch.from_numpy(np.stack(batch)).to(device()))
            rows.append(finite_half(features, ",".join(self.encoders.descriptions)))
        return torch.cat(rows)


@dataclass(frozen=True)
class StatisticsExtractor(FeatureExtractor):
    """Statistics of frozen encoders' layers, for a head that is fitted on the examples."""

    blocks: dict[str, int]  # the size of each statistic that is read

    @property
    def key(self) -> str:
        return fingerprint(
            self.encoders.fingerprint, None, self.windowing.model_dump(), self.blocks
        )

    def _encoding(self) -> nn.Module:
        return LayerStatistics(self.encoders.parts, self.blocks)


@dataclass(frozen=True)
class MapExtractor(FeatureExtractor):
    """An export's feature maps, for the method that was trained on them."""

    method: ExportedMethod

    @property
    def key(self) -> str:
        steps = self.method.max_steps
        return fingerprint(self.encoders.fingerprint, steps, self.windowing.model_dump(), {})

    def _encoding(self) -> nn.Module:
        (encoder,) = self.encoders.parts.values()
        return _Maps(encoder, self.method.max_steps)


def new_extractor(encoders: EncoderSet, windowing: WindowSettings) -> FeatureExtractor:
    if encoders.method is not None:
        return MapExtractor(encoders, windowing, encoders.method)
    sizes = LayerStatistics.of_all_blocks(encoders.parts, windowing.length).sizes
    # With few examples, blocks that keep their bands apart are large and add nothing,
    # and one spectrogram is enough.
    with_spectrogram = [name for name in encoders.parts if f"{name}.0.mean" in sizes]
    repeats = tuple(f"{name}.0." for name in with_spectrogram[1:])
    kept = [name for name in sizes if f"{name}_flat" not in sizes and not name.startswith(repeats)]
    return StatisticsExtractor(encoders, windowing, {name: sizes[name] for name in kept})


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
        signal, reach = windows[:, None], self.taps.shape[-1] // 2
        with full_precision():
            if not torch.backends.mps.is_available():
                return F.conv1d(signal, self.taps, padding=reach)[:, 0]
            padded, length = F.pad(signal, (reach, reach)), _MPS_SAMPLES + 2 * reach
            starts = range(0, windows.shape[1], _MPS_SAMPLES)
            pieces = [F.conv1d(padded[..., start : start + length], self.taps) for start in starts]
            return torch.cat(pieces, dim=-1)[:, 0]
