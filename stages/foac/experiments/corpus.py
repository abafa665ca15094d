"""A dataset as experiments see it: its split, its cached maps, and its encoders."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import torch
from safetensors.torch import load_file
from torch import Tensor

from foac.core.arrays import open_rows
from foac.core.compute import device
from foac.core.errors import FoacError
from foac.encoders.base import Encoder
from foac.encoders.maps import encode, map_batches, pool
from foac.encoders.storage import load_encoder
from foac.episodes.roles import Roles
from foac.episodes.sampling import Episodes
from foac.methods.base import Banks, Method, Task

Reader = Callable[[np.ndarray], Tensor]  # indices of any shape to their maps, (…, m, D)


def cached_reader(maps: np.ndarray, method: Method, rows: np.ndarray | None = None) -> Reader:
    """Reads `maps[rows[index]]`, pooled beforehand for a method that uses no positions."""
    if not method.uses_maps:
        maps = pool(maps)

    def read(indices: np.ndarray) -> Tensor:
        return (
            torch.from_numpy(maps[indices if rows is None else rows[indices]]).to(device()).float()
        )

    return read


def make_task(episodes: Episodes, read: Reader, leak: bool, visible: Tensor | None = None) -> Task:
    """What a method may see of the episodes. The answers are used for `leak` alone."""
    maps = read(np.concatenate([episodes.support, episodes.queries], axis=1))
    support, queries = maps.tensor_split([episodes.support.shape[1]], dim=1)
    leaked = None
    if leak:
        known = torch.from_numpy(episodes.answers < episodes.way).to(maps.device)
        leaked = queries[known].unflatten(0, (len(episodes), -1))
    labels = torch.from_numpy(episodes.labels).to(maps.device)
    return Task(support, labels, queries, episodes.way, visible, leaked)


@dataclass(frozen=True)
class Corpus:
    roles: Roles
    audio: Path  # the packed clips
    features: Path  # their log-Mels
    encoders: Path  # a folder per encoder
    embeddings: Path  # a folder per encoder, with a map for each row of the split
    blends: Path  # a folder per blend, which holds both the encoder and its maps
    max_steps: int | None

    def is_blend(self, encoder: str) -> bool:
        return (self.blends / encoder).is_dir()

    def banks(self, encoder: str) -> Banks:
        return Banks(**load_file(self._embedded(encoder) / "banks.safetensors"))

    def load_encoder(self, encoder: str) -> Encoder:
        home = self.blends if self.is_blend(encoder) else self.encoders
        return load_encoder(home / encoder / "encoder.safetensors")

    def inputs(self, encoder: Encoder) -> np.ndarray:
        return open_rows(self.features if encoder.reads_features else self.audio)

    def cached(self, clips: pd.DataFrame, method: Method) -> Reader:
        maps = open_rows(self._embedded(method.settings.encoder) / "maps.npy")
        if len(maps) != self.roles.size:
            raise FoacError(f"{self.embeddings} was made from another split. Run `dvc repro`")
        return cached_reader(maps, method, clips.index.to_numpy())

    def live(self, clips: pd.DataFrame, encoder: Encoder) -> Reader:
        """Encodes at each call, so that gradients reach the encoder."""
        inputs, rows = self.inputs(encoder), clips.row.to_numpy()

        def read(indices: np.ndarray) -> Tensor:
            unique, inverse = np.unique(indices, return_inverse=True)
            maps = encode(encoder, inputs[rows[unique]], self.max_steps)
            # Unlike plain indexing, index_select sums its gradients in a fixed order.
            wanted = torch.from_numpy(inverse.ravel()).to(maps.device)
            return maps.index_select(0, wanted).unflatten(0, indices.shape)

        return read

    def embed_test(self, encoder: Encoder) -> np.ndarray:
        """The test clips' maps from another encoder than the cached ones."""
        rows = self.roles.test_clips.row.to_numpy()
        return np.concatenate(
            list(map_batches(encoder, self.inputs(encoder), rows, self.max_steps))
        )

    def _embedded(self, encoder: str) -> Path:
        if self.is_blend(encoder):
            return self.blends / encoder
        if not (folder := self.embeddings / encoder).is_dir():
            raise FoacError(
                f"{folder} is missing. List '{encoder}' in grid.encoders or, for a blend, a "
                "method that uses it in grid.methods. Then run `dvc repro`"
            )
        return folder
