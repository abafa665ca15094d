"""Fits windows to an ONNX model's length, and lays its outputs out as layers."""

import functools
import math
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from foac.audio.logmel import FrontEnd
from foac.encoders.backbones.onnx.files import fetch_graph, read_graph
from foac.encoders.backbones.onnx.session import Session
from foac.encoders.backbones.onnx.settings import OnnxSettings
from foac.encoders.backbones.onnx.signature import find_signature
from foac.encoders.base import Encoder


class Onnx(Encoder[OnnxSettings]):
    Settings = OnnxSettings
    reads_features = False

    def __init__(
        self, settings: OnnxSettings, front_end: FrontEnd, config: dict[str, Any] | None = None
    ) -> None:
        super().__init__(settings, front_end, config)
        self._graph = b""
        if config is None:
            if path := settings.local_path():
                self._graph = read_graph(path)
            else:
                self._graph, self.hub_commit = fetch_graph(
                    settings.model, str(settings.file), settings.revision
                )
            self.config = dict(find_signature(self._session, settings))
        self.front, self.own_rate_hz = nn.Identity(), self.config["sample_rate_hz"]
        self.fingerprinted = self.config | {"peak": settings.peak}
        self.export_obstacle = f"{settings.model} is an ONNX model already, which can't be nested"

    def get_extra_state(self) -> Tensor:
        """The graph is stored and fingerprinted as weights are, but never moves to a GPU."""
        return torch.from_numpy(np.frombuffer(self._graph, np.uint8).copy())

    def set_extra_state(self, state: Tensor) -> None:
        self._graph = state.numpy().tobytes()
        vars(self).pop("_session", None)

    @functools.cached_property
    def _session(self) -> Session:
        return Session(self._graph, self.settings.model)

    def layers(self, spectrograms: Tensor) -> list[Tensor]:
        """It gets waveforms, (clips, samples).

        For a model of one length, a longer window is cut into equal pieces. Each is followed by
        zeros, and the outputs' steps that lie in those zeros are dropped.
        """
        (clips, samples), config = spectrograms.shape, self.config
        length = config["window_samples"] or samples
        count = math.ceil(samples / length)
        filled = math.ceil(samples / count)
        windows = nn.functional.pad(self.settings.peak * spectrograms, (0, -samples % count))
        pieces = nn.functional.pad(windows.reshape(-1, filled), (0, length - filled))
        outputs = self._session.run(pieces.cpu().numpy(), config["input"], config["outputs"])
        layers = []
        for values, axes in zip(outputs, config["axes"], strict=True):
            layer = _as_layer(torch.from_numpy(values), axes).to(spectrograms.device)
            layer = layer[..., : math.ceil(layer.shape[-1] * filled / length)]
            layers.append(torch.cat(layer.unflatten(0, (clips, count)).unbind(1), dim=-1))
        return layers


def _as_layer(values: Tensor, axes: str) -> Tensor:
    """To (clips, channels, bands, steps). `axes` has a letter for each axis after the first."""
    order = sorted(range(len(axes)), key=lambda axis: "cft1".index(axes[axis]))
    sizes = dict(zip(axes, values.shape[1:], strict=True))
    ordered = values.permute(0, *(axis + 1 for axis in order))
    return ordered.reshape(len(values), *(sizes.get(letter, 1) for letter in "cft"))
