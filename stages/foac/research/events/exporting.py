"""Writes a trained network as the detector's file: its weights, and its graph for scans."""

import logging
import warnings
from pathlib import Path

import numpy as np
import torch

from foac.core.storage.tensor_files import as_arrays, nested, state_of, write_tensors
from foac.monitoring.classifier.fitting.network import Memory, Network
from foac.monitoring.classifier.fitting.weights import FORMAT_VERSION
from foac.monitoring.detector.spectrogram import BANDS


@torch.no_grad()
def write_detector(path: Path, network: Network) -> None:
    picture, profile = torch.rand(1, 200, BANDS), torch.rand(1, BANDS)
    spans = torch.arange(5.0)[None, :, None] * 30 + torch.tensor([5, 25])
    views = network.embed(picture, profile)[0]
    memory = network.remember(views, profile, spans[:, :3], spans[:, 3:], torch.ones(1, 100))
    free = torch.export.Dim.DYNAMIC
    axes = {"right": {2: free}, "wrong": {2: free}, "others": {2: free}, "sizes": {1: free}}
    logging.getLogger("torch.onnx").setLevel(logging.ERROR)
    with warnings.catch_warnings(action="ignore"):
        program = torch.onnx.export(
            network,
            (picture, *(values.contiguous() for values in memory)),
            dynamic_shapes=({1: free}, tuple(map(axes.get, Memory._fields))),
            input_names=["picture", *Memory._fields],
            dynamo=True,
            verbose=False,
        )
    assert program is not None
    for node in program.model.graph.all_nodes():
        node.metadata_props.clear()  # stack traces, with this machine's paths
    graph = np.frombuffer(program.model_proto.SerializeToString(), np.uint8)
    tensors = nested("weights", as_arrays(state_of(network))) | {"graph": graph}
    write_tensors(path, "detector", FORMAT_VERSION, {}, tensors)
