"""Writes a trained network as the detector's file: its weights, and its graph for scans."""

from pathlib import Path

import numpy as np
import torch

from foac.core.storage.tensor_files import as_arrays, nested, state_of, write_tensors
from foac.monitoring.classifier.features.exporter import exported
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
    inputs = picture, *(values.contiguous() for values in memory)
    shapes = {1: free}, tuple(map(axes.get, Memory._fields))
    program = exported(network, inputs, shapes, input_names=["picture", *Memory._fields])
    graph = np.frombuffer(program.model_proto.SerializeToString(), np.uint8)
    tensors = nested("weights", as_arrays(state_of(network))) | {"graph": graph}
    write_tensors(path, "detector", FORMAT_VERSION, {}, tensors)
