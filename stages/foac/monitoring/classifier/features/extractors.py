"""Extracts features from windows of audio, for a classifier's head to read."""

import functools
import os
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from foac.audio.windows.filters import filtered
from foac.audio.windows.settings import WindowSettings
from foac.core.compute.arrays import finite_half
from foac.core.compute.batches import batch_size, batched
from foac.core.compute.graphs import Graph
from foac.core.storage.files import fingerprint
from foac.methods.exports import ExportedMethod
from foac.monitoring.classifier.features.encoder_set import EncoderSet
from foac.monitoring.classifier.features.graphs import encoder_graph

if TYPE_CHECKING:
    from torch import nn


@dataclass(frozen=True)
class FeatureExtractor:
    """A band-pass filter and the encoders. Its two subclasses say what is taken from them."""

    encoders: EncoderSet
    windowing: WindowSettings

    @property
    def key(self) -> str:
        """Equal for extractors that give equal features. Users' files are named by it."""
        raise NotImplementedError

    @property
    def graph(self) -> Graph | None:
        """The encoders for onnxruntime, without the filter. None if they can't be traced."""
        return None

    @functools.cached_property
    def network(self) -> "nn.Module":
        """(windows, samples) to (windows, features), in torch."""
        from foac.monitoring.classifier.features.networks import behind_filter

        return behind_filter(self._encoding(), self.windowing.band_filter())

    def _encoding(self) -> "nn.Module":
        raise NotImplementedError

    def __getstate__(self) -> dict[str, Any]:
        """A worker gets the graph, but loads torch's network itself."""
        return {name: value for name, value in vars(self).items() if name != "network"}

    @property
    def batch_size(self) -> int:
        return batch_size(self.windowing.length)

    def unfiltered(self) -> Self:
        return replace(self, windowing=self.windowing.model_copy(update={"band_hz": None}))

    def cpu_graph(self) -> Graph | None:
        """The graph, unless FOAC_DEVICE asks for another device."""
        return self.graph if os.environ.get("FOAC_DEVICE", "") in ("", "cpu") else None

    def extract(self, windows: np.ndarray) -> np.ndarray:
        """For a scan: (windows, samples) to (windows, features), as float16."""
        return self._half(self._computed(windows, is_exact=False))

    def __call__(self, windows: np.ndarray) -> np.ndarray:
        return self.extract(windows)

    def extract_one(self, window: np.ndarray) -> np.ndarray:
        """(1, features) in fp32, as the ONNX model computes it."""
        return self._computed(window[None], is_exact=True)

    def extract_batched(self, windows: Iterable[np.ndarray]) -> np.ndarray:
        """For enrolment: as `extract`, but always in torch, which may use a GPU or bf16."""
        from foac.monitoring.classifier.features.networks import run

        batches = map(np.stack, batched(windows, self.batch_size))
        return np.concatenate([self._half(run(self.network, b, is_exact=False)) for b in batches])

    def _computed(self, windows: np.ndarray, is_exact: bool) -> np.ndarray:
        if (graph := self.cpu_graph()) is None:
            from foac.monitoring.classifier.features.networks import run

            return run(self.network, windows, is_exact)
        taps = self.windowing.band_filter()
        return graph(windows if taps is None else filtered(windows.astype(float), taps))

    def _half(self, features: np.ndarray) -> np.ndarray:
        return finite_half(features, ",".join(self.encoders.descriptions))


@dataclass(frozen=True)
class StatisticsExtractor(FeatureExtractor):
    """Statistics of frozen encoders' layers, for a head that is fitted on the examples."""

    blocks: dict[str, int]  # the size of each statistic that is read

    @property
    def key(self) -> str:
        return fingerprint(
            self.encoders.fingerprint, None, self.windowing.model_dump(), self.blocks
        )

    @functools.cached_property
    def graph(self) -> Graph | None:
        return encoder_graph(self.encoders, self.blocks)

    def _encoding(self) -> "nn.Module":
        from foac.encoders.pooling import LayerStatistics

        return LayerStatistics(self.encoders.parts, self.blocks)


@dataclass(frozen=True)
class MapExtractor(FeatureExtractor):
    """An export's feature maps, for the method that was trained on them."""

    method: ExportedMethod

    @property
    def key(self) -> str:
        steps = self.method.max_steps
        return fingerprint(self.encoders.fingerprint, steps, self.windowing.model_dump(), {})

    def _encoding(self) -> "nn.Module":
        from foac.monitoring.classifier.features.networks import FlatMaps

        (encoder,) = self.encoders.parts.values()
        return FlatMaps(encoder, self.method.max_steps)


def new_extractor(encoders: EncoderSet, windowing: WindowSettings) -> FeatureExtractor:
    from foac.monitoring.classifier.features.networks import useful_blocks

    if encoders.method is not None:
        return MapExtractor(encoders, windowing, encoders.method)
    return StatisticsExtractor(encoders, windowing, useful_blocks(encoders.parts, windowing.length))
