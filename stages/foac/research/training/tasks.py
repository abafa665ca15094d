"""Reads episodes' feature maps, and makes the tasks that a method sees."""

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

    def _read(self, episodes: Episodes, method: Method) -> tuple[Tensor, Tensor, Tensor | None]:
        maps = self.maps(np.concatenate([episodes.support, episodes.queries], axis=1))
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


class LiveMaps(MapReader):
    """Encodes at each call, so that gradients reach the encoder."""

    def __init__(
        self, encoder: Encoder, inputs: np.ndarray, rows: np.ndarray, max_steps: int | None
    ) -> None:
        self._encoder, self._inputs, self._rows, self._max_steps = encoder, inputs, rows, max_steps

    def maps(self, indices: np.ndarray) -> Tensor:
        unique, inverse = np.unique(indices, return_inverse=True)
        maps = encode(self._encoder, self._inputs[self._rows[unique]], self._max_steps)
        # Unlike plain indexing, index_select sums its gradients in a fixed order.
        wanted = torch.from_numpy(inverse.ravel()).to(maps.device)
        return maps.index_select(0, wanted).unflatten(0, indices.shape)
