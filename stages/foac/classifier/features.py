"""Extracts features from windows of audio, for a classifier's head to read."""

import functools
import os
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from foac.audio.window_settings import WindowSettings
from foac.audio.windows import filtered
from foac.classifier.encoder_set import EncoderSet
from foac.classifier.graphs import encoder_graph
from foac.core.arrays import finite_half
from foac.core.batches import batch_size, batched
from foac.core.files import fingerprint
from foac.core.graphs import Graph
from foac.methods.exports import ExportedMethod

if TYPE_CHECKING:
    from torch import nn


@dataclass(frozen=True)
class FeatureExtractor:
    """A band-pass filter and the encoders. Its two subclasses say what is taken from them."""

    encoders: EncoderSet
    windowing: WindowSettings

    @property
    def key(self) -> str:
        """Equal for extractors that give equal features. Users' caches are named by it."""
        raise NotImplementedError

    @property
    def graph(self) -> Graph | None:
        """The encoders for onnxruntime, without the filter. None if they can't be traced."""
        return None

    @functools.cached_property
    def network(self) -> "nn.Module":
        from foac.classifier.networks import network_of

        return network_of(self)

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
        from foac.classifier.networks import run

        batches = map(np.stack, batched(windows, self.batch_size))
        return np.concatenate([self._half(run(self.network, b, is_exact=False)) for b in batches])

    def _computed(self, windows: np.ndarray, is_exact: bool) -> np.ndarray:
        if (graph := self.cpu_graph()) is None:
            from foac.classifier.networks import run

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


@dataclass(frozen=True)
class MapExtractor(FeatureExtractor):
    """An export's feature maps, for the method that was trained on them."""

    method: ExportedMethod

    @property
    def key(self) -> str:
        steps = self.method.max_steps
        return fingerprint(self.encoders.fingerprint, steps, self.windowing.model_dump(), {})
