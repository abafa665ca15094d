"""A blend: other encoders' layers as one embedding. `foac.research.embeddings.blending` fits it."""

from typing import Any, Literal

import torch
from pydantic import Field, NonNegativeFloat
from torch import Tensor, nn
from torch.nn import functional as F

from foac.audio.logmel import FrontEnd
from foac.core.compute.devices import full_precision
from foac.core.errors import FoacError
from foac.encoders.base import Encoder, EncoderSettings
from foac.encoders.pooling import LayerStatistics
from foac.encoders.scaling import BlockScaler
from foac.encoders.storage import rebuild


class BlendSettings(EncoderSettings):
    backbone: Literal["blend"] = "blend"
    frozen: Literal[True] = True
    parts: list[str] = Field(min_length=1)  # names under `encoders`
    width: int = Field(default=2048, ge=8, le=8192)
    weigh: bool = True  # by cross-validation; otherwise all blocks count alike
    whiten: bool = True
    between: NonNegativeFloat = 3.0  # the boost for directions in which base classes differ


class _Windows(nn.Identity):
    ignores_level = True  # each part has a front end of its own


class Blend(Encoder[BlendSettings]):
    Settings = BlendSettings
    reads_features = False
    projection: Tensor

    def __init__(
        self, settings: BlendSettings, front_end: FrontEnd, config: dict[str, Any] | None = None
    ) -> None:
        super().__init__(settings, front_end, config)
        if config is None:
            raise FoacError("a blend is fitted to a dataset: list it under `blends`")
        self.front = _Windows()
        parts = {name: rebuild(about) for name, about in config["parts"].items()}
        # Exports hold the weights under these three attributes' names.
        self.stack = LayerStatistics(parts, config["sizes"])
        self.balance = BlockScaler(list(config["sizes"].values()))
        self.register_buffer("projection", torch.zeros(settings.width, len(self.balance.centre)))

    def project(self, raw: Tensor) -> Tensor:
        """The stack's output to embeddings, whose values have a mean square of 1."""
        with full_precision():
            embeddings = self.balance(raw) @ self.projection.T
            return F.normalize(embeddings, dim=1) * self.settings.width**0.5

    def layers(self, spectrograms: Tensor) -> list[Tensor]:
        return [self.project(self.stack(spectrograms))[..., None, None]]


ENCODER = Blend
