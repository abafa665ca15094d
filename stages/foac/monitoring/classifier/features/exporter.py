"""Calls torch's ONNX exporter, quietly."""

import contextlib
import io
import logging
import warnings
from typing import Any

import torch
from torch import Tensor, nn


def exported(network: nn.Module, examples: tuple[Tensor, ...], axes: tuple, **names: Any) -> Any:
    """The ONNX program. `axes` are those of each input that may vary."""
    logging.getLogger("torch.onnx").setLevel(logging.ERROR)
    with warnings.catch_warnings(), contextlib.redirect_stderr(io.StringIO()), torch.no_grad():
        warnings.simplefilter("ignore")
        program = torch.onnx.export(
            network, examples, dynamic_shapes=axes, dynamo=True, verbose=False, **names
        )
    assert program is not None
    for node in program.model.graph.all_nodes():
        node.metadata_props.clear()  # stack traces, with this machine's paths
    return program
