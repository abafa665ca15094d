"""Runs an ONNX graph on windows of audio, whatever batch and axes its input asks for."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import torch

from foac.core.compute.graphs import open_session
from foac.core.errors import FoacError

_BATCH_SAMPLES = 1_000_000  # short windows that were padded to a model's length would fill memory


class Session:
    def __init__(self, graph: bytes, name: str) -> None:
        """`name` is the model's, for messages."""
        with _explained(f"{name}: onnxruntime can't load it"):
            self._session = open_session(graph, torch.get_num_threads())
        self.name = name
        self.metadata: dict[str, str] = self._session.get_modelmeta().custom_metadata_map
        # An axis is a number if its size is fixed.
        self.inputs: dict[str, list[Any]] = {i.name: i.shape for i in self._session.get_inputs()}
        self.outputs: list[str] = [output.name for output in self._session.get_outputs()]

    def run(self, windows: np.ndarray, input_name: str, outputs: list[str]) -> list[np.ndarray]:
        """From (windows, samples) to those outputs, each with the windows on its first axis."""
        shape, (count, samples) = self.inputs[input_name], windows.shape
        has_batch = len(shape) > 1
        runs = math.ceil(count * samples / _BATCH_SAMPLES)
        size = (fixed_size(shape[0]) or math.ceil(count / runs)) if has_batch else 1
        filled = np.pad(windows, ((0, -count % size), (0, 0)))
        with _explained(f"{self.name}: fails on windows of {samples} samples"):
            batches = filled.reshape(-1, *[size, 1][: len(shape) - 1], samples)
            results = [self._session.run(outputs, {input_name: batch}) for batch in batches]
            join = np.concatenate if has_batch else np.stack
            joined = [join(parts).astype(np.float32) for parts in zip(*results, strict=True)]
        for name, values in zip(outputs, joined, strict=True):
            if len(values) != len(filled):
                raise FoacError(f"{self.name}: the first axis of '{name}' is not the batch")
        return [values[:count] for values in joined]


def fixed_size(axis: Any) -> int | None:
    return axis if isinstance(axis, int) and axis > 0 else None


@contextmanager
def _explained(problem: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # onnxruntime's errors have no base class of their own
        raise FoacError(f"{problem}: {' '.join(str(error).split())}") from None
