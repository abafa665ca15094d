"""A dataset as experiments see it: its split, its cached maps, and its encoders."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from safetensors.torch import load_file

from foac.core.compute.arrays import open_rows
from foac.core.errors import FoacError
from foac.encoders.base import Encoder
from foac.encoders.storage import load_encoder
from foac.methods.base import Banks
from foac.research.embeddings.maps import map_batches
from foac.research.episodes.pools import SplitPools
from foac.research.training.tasks import CachedMaps, LiveMaps


@dataclass(frozen=True)
class Corpus:
    pools: SplitPools
    audio: Path  # the packed clips
    features: Path  # their log-Mels
    encoders: Path  # a folder per encoder
    embeddings: Path  # a folder per encoder, with a map for each row of the split
    blend: Path | None  # if the method reads one: its folder, which holds its maps too
    max_steps: int | None
    unknowns: Path = Path()  # if there are foreign clips: their inputs, and each encoder's maps

    def is_blend(self, encoder: str) -> bool:
        return self.blend is not None and self.blend.name == encoder

    def banks(self, encoder: str) -> Banks:
        return Banks(**load_file(self._embedded(encoder) / "banks.safetensors"))

    def load_encoder(self, encoder: str) -> Encoder:
        return load_encoder(self._home(encoder, self.encoders) / "encoder.safetensors")

    def inputs(self, encoder: Encoder) -> np.ndarray:
        return open_rows(self.features if encoder.reads_features else self.audio)

    def cached(self, clips: pd.DataFrame, encoder: str) -> CachedMaps:
        return CachedMaps(self._maps(encoder), clips.index.to_numpy())

    def cached_test(self, encoder: str) -> CachedMaps:
        if self.pools.foreign is None:
            return self.cached(self.pools.test_clips, encoder)
        own = self._maps(encoder)[self.pools.test_clips.index]
        if self.is_blend(encoder):
            foreign = list(self.embed_unknowns(self.load_encoder(encoder)))
        else:
            foreign = [open_rows(self.unknowns / "maps" / f"{encoder}.npy")]
        return CachedMaps(np.concatenate([own, *foreign]))

    def live(self, clips: pd.DataFrame, encoder: Encoder, apart: bool) -> LiveMaps:
        return LiveMaps(encoder, self.inputs(encoder), clips.row.to_numpy(), self.max_steps, apart)

    def embed_test(self, encoder: Encoder) -> np.ndarray:
        """The test clips' maps from another encoder than the cached ones."""
        rows = self.pools.test_clips.row.to_numpy()
        maps = list(map_batches(encoder, self.inputs(encoder), rows, self.max_steps))
        if self.pools.foreign is not None:
            maps += self.embed_unknowns(encoder)
        return np.concatenate(maps)

    def embed_unknowns(self, encoder: Encoder) -> Iterator[np.ndarray]:
        name = "features.npy" if encoder.reads_features else "audio.npy"
        inputs = open_rows(self.unknowns / name)
        return map_batches(encoder, inputs, np.arange(len(inputs)), self.max_steps)

    def _maps(self, encoder: str) -> np.ndarray:
        maps = open_rows(self._embedded(encoder) / "maps.npy")
        if len(maps) != self.pools.size:
            raise FoacError(f"{self.embeddings} was made from another split. Run `dvc repro`")
        return maps

    def _home(self, encoder: str, otherwise: Path) -> Path:
        return self.blend if self.blend and self.is_blend(encoder) else otherwise / encoder

    def _embedded(self, encoder: str) -> Path:
        if not ((folder := self._home(encoder, self.embeddings)) / "maps.npy").exists():
            raise FoacError(
                f"{folder} has no maps. List a method that uses '{encoder}' in grid.methods and, "
                "unless it is a blend, the encoder in grid.encoders. Then run `dvc repro`"
            )
        return folder
