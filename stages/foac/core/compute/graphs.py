"""Runs a network that is stored as an ONNX graph, on the CPU."""

import functools
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from foac.core.compute.threads import thread_count


def open_session(graph: bytes | Path, threads: int) -> Any:
    import onnxruntime

    onnxruntime.disable_telemetry_events()
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = threads
    options.log_severity_level = 4  # an error is raised, so it need not be printed too
    # Idle threads would take the cores from the work that is done between the calls.
    options.add_session_config_entry("session.intra_op.allow_spinning", "0")
    return onnxruntime.InferenceSession(graph, options, ["CPUExecutionProvider"])


@dataclass(frozen=True)
class Graph:
    """It has one input and one output, both float32."""

    source: bytes | Path
    is_threaded: bool = False  # a small network is quickest on one core

    def __reduce__(self) -> tuple[Any, ...]:
        return Graph, (self.source, self.is_threaded)  # for a worker, without the session

    @functools.cached_property
    def _session(self) -> Any:
        return open_session(self.source, thread_count() if self.is_threaded else 1)

    def __call__(self, values: np.ndarray) -> np.ndarray:
        name = self._session.get_inputs()[0].name
        return self._session.run(None, {name: np.ascontiguousarray(values, np.float32)})[0]
