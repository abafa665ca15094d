"""Stands in for every encoder on a dataset of embeddings that were computed elsewhere."""

import math
from typing import Any, Literal

import numpy as np
from torch import Tensor, nn
from torch.nn import functional as F

from foac.audio.logmel import FrontEnd
from foac.core.compute.devices import full_precision
from foac.core.errors import FoacError
from foac.encoders.base import Encoder, EncoderSettings

_USUAL_OCTAVES = 3  # on either side of a root mean square of 1, which the methods are set for


def usual_gain(embeddings: np.ndarray) -> float:
    """1, unless their scale is far off. It is a power of two, so it changes no cosine."""
    octaves = math.log2(np.sqrt(np.square(embeddings, dtype=float).mean()))
    return 2.0 ** -round(octaves) if abs(octaves) > _USUAL_OCTAVES else 1.0


class PrecomputedSettings(EncoderSettings):
    backbone: Literal["precomputed"] = "precomputed"
    frozen: Literal[True] = True


class Precomputed(Encoder[PrecomputedSettings]):
    """Reads (clips, steps, width). Its config has a `gain` or, for a blend, a `projection`."""

    Settings = PrecomputedSettings
    reads_features = False

    def __init__(
        self,
        settings: PrecomputedSettings,
        front_end: FrontEnd,
        config: dict[str, Any] | None = None,
    ) -> None:
        super().__init__(settings, front_end, config)
        if config is None:
            raise FoacError("`precomputed` is no encoder of audio. List embeddings under `folders`")
        self.front = nn.Identity()
        self.projection = nn.Linear(*config["projection"]) if "projection" in config else None

    @classmethod
    def scaling(cls, base: np.ndarray) -> "Precomputed":
        return cls(PrecomputedSettings(), FrontEnd(), {"gain": usual_gain(base)})

    @classmethod
    def projecting(cls, centre: Tensor, matrix: Tensor) -> "Precomputed":
        encoder = cls(PrecomputedSettings(), FrontEnd(), {"projection": list(matrix.T.shape)})
        encoder.load_state_dict({"projection.weight": matrix, "projection.bias": -matrix @ centre})
        return encoder

    def layers(self, spectrograms: Tensor) -> list[Tensor]:
        if self.projection is None:
            return [spectrograms.mT[:, :, None] * self.config["gain"]]
        with full_precision():
            embeddings = F.normalize(self.projection(spectrograms.mean(dim=1)), dim=1)
        return [embeddings[..., None, None] * embeddings.shape[1] ** 0.5]


ENCODER = Precomputed
