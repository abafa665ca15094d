"""Reads episodes' feature maps, and makes the tasks that a method sees."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import torch
from torch import Tensor

from foac.core.compute.devices import device
from foac.encoders.base import Encoder
from foac.methods.base import Method, Task
from foac.research.embeddings.maps import encode, pool
from foac.research.episodes.sampling import Episodes


class MapReader:
    """Gives the feature maps of clips, by their indices in a pool."""

    def maps(self, indices: np.ndarray) -> Tensor:
        """(…, m, D), for indices of any shape."""
        raise NotImplementedError

    def task(self, episodes: Episodes, method: Method, visible: Tensor | None = None) -> Task:
        """What the method may see of the episodes. The answers are used only if it `leaks`."""
        support, queries, mean_query = self._read(episodes, method)
        leaked = None
        if method.leaks:
            known = torch.from_numpy(episodes.answers < episodes.way).to(queries.device)
            leaked = queries[known].unflatten(0, (len(episodes), -1))
        labels = torch.from_numpy(episodes.labels).to(queries.device)
        return Task(support, labels, queries, episodes.way, visible, leaked, mean_query)

    def _all_maps(self, episodes: Episodes) -> Tensor:
        return self.maps(np.concatenate([episodes.support, episodes.queries], axis=1))

    def _read(self, episodes: Episodes, method: Method) -> tuple[Tensor, Tensor, Tensor | None]:
        maps = self._all_maps(episodes)
        if not method.uses_maps:
            maps = maps.mean(dim=-2, keepdim=True)
        support, queries = maps.tensor_split([episodes.support.shape[1]], dim=1)
        return support, queries, None


class CachedMaps(MapReader):
    """Stored maps, of which it reads no more than the method uses."""

    def __init__(self, stored: np.ndarray, rows: np.ndarray | None = None) -> None:
        """A pool's clip `index` has the map `stored[rows[index]]`."""
        self._stored = stored
        self._rows = np.arange(len(stored)) if rows is None else rows

    def maps(self, indices: np.ndarray) -> Tensor:
        return torch.from_numpy(self._stored[self._rows[indices]]).to(device()).float()

    @cached_property
    def _pooled(self) -> np.ndarray:
        return pool(self._stored)

    def _embeddings(self, indices: np.ndarray) -> Tensor:
        return torch.from_numpy(self._pooled[self._rows[indices]]).to(device())

    def _read(self, episodes: Episodes, method: Method) -> tuple[Tensor, Tensor, Tensor | None]:
        if not method.uses_maps:
            return self._embeddings(episodes.support), self._embeddings(episodes.queries), None
        if not method.pools_queries:
            return super()._read(episodes, method)
        # One episode's maps stay in the processor's cache. A conjugate twin has the same queries.
        queries = [tuple(row) for row in np.sort(episodes.queries).tolist()]
        means = {row: self.maps(np.array(row)).mean(dim=0, keepdim=True) for row in set(queries)}
        mean_query = torch.stack([means[row] for row in queries])
        return self.maps(episodes.support), self._embeddings(episodes.queries), mean_query


@dataclass(frozen=True)
class LiveMaps(MapReader):
    """Encodes at each call, so that gradients reach the encoder."""

    encoder: Encoder
    inputs: np.ndarray
    rows: np.ndarray
    max_steps: int | None
    apart: bool = False  # a batch for each support, for the known queries and for the unknown

    def _all_maps(self, episodes: Episodes) -> Tensor:
        clips = np.concatenate([episodes.support, episodes.queries], axis=1)
        number = np.arange(len(episodes))[:, None]
        # A twin's known queries are its episode's unknown ones.
        sides = (episodes.answers < episodes.way) ^ (number % 2)
        parts = np.concatenate([np.broadcast_to(2 + number, episodes.support.shape), sides], axis=1)
        unique, inverse = np.unique(
            self.apart * parts * len(self.rows) + clips, return_inverse=True
        )
        batches, clips = np.divmod(unique, len(self.rows))
        inputs = (self.inputs[self.rows[clips[batches == batch]]] for batch in np.unique(batches))
        maps = torch.cat([encode(self.encoder, batch, self.max_steps) for batch in inputs])
        # Unlike plain indexing, index_select sums its gradients in a fixed order.
        wanted = torch.from_numpy(inverse.ravel()).to(maps.device)
        return maps.index_select(0, wanted).unflatten(0, parts.shape)
