"""Writes a trained `FrameNetwork` as an ONNX graph, from its weights alone and with no torch."""

from typing import Any

import numpy as np

from foac.core.compute.graph_cache import cached_graph
from foac.core.compute.graphs import Graph
from foac.core.storage.tensor_files import checksum
from foac.monitoring.detector.proposing.network import Network
from foac.monitoring.detector.proposing.spectrogram import BANDS

STRIDES, DILATIONS = ((2, 2), (1, 2), (1, 2)), (1, 2, 4, 8)
_EPSILON = 1e-5  # of torch's batch normalisation
_VERSION = 1  # it is in the cache's key. Raise it when the same weights give another graph


def network_of(weights: dict[str, np.ndarray]) -> Network:
    key = checksum({"graph": _VERSION}, weights)
    return Network(weights, Graph(cached_graph(key, lambda: _source(weights))))


def _source(weights: dict[str, np.ndarray]) -> bytes:
    """The graph takes (1, 1, frames, bands), and gives (1, 2, 1, frames / 2)."""
    from onnx import NodeProto, TensorProto, helper, numpy_helper

    nodes, constants = list[NodeProto](), list[TensorProto]()

    def node(kind: str, *inputs: str, **options: Any) -> str:
        nodes.append(helper.make_node(kind, inputs, [name := f"value{len(nodes)}"], **options))
        return name

    def convolution(values: str, kernel: np.ndarray, bias: np.ndarray, **options: Any) -> str:
        names = [f"{kind}{len(nodes)}" for kind in ("kernel", "bias")]
        constants.extend(map(numpy_helper.from_array, (kernel, bias), names))
        return node("Conv", values, *names, **options)

    # Time is the last axis throughout, since onnxruntime is quickest along that one.
    values = node("Transpose", "images", perm=[0, 1, 3, 2])
    for layer, strides in enumerate(STRIDES):
        kernel, bias = _normalised(weights, f"shapes.{3 * layer}", f"shapes.{3 * layer + 1}")
        kernel = kernel.transpose(0, 1, 3, 2)
        pads = [(size - 1) // 2 for size in kernel.shape[2:]] * 2
        values = node("Relu", convolution(values, kernel, bias, strides=strides[::-1], pads=pads))
    values = node("MaxPool", values, kernel_shape=[2, 1], strides=[2, 1])
    mix = weights["mix.weight"]
    values = convolution(values, mix.reshape(len(mix), -1, BANDS // 16, 1), weights["mix.bias"])
    for layer, reach in enumerate(DILATIONS):
        kernel, bias = _normalised(weights, f"context.{layer}.0", f"context.{layer}.1")
        wide = convolution(
            values, kernel[:, :, None], bias, dilations=[1, reach], pads=[0, reach] * 2
        )
        values = node("Add", values, node("Relu", wide))
    values = convolution(values, weights["output.weight"][:, :, None], weights["output.bias"])
    graph = helper.make_graph(
        nodes,
        "frames",
        [helper.make_tensor_value_info("images", TensorProto.FLOAT, [1, 1, "frames", BANDS])],
        [helper.make_tensor_value_info(values, TensorProto.FLOAT, None)],
        constants,
    )
    model = helper.make_model(graph, ir_version=8, opset_imports=[helper.make_opsetid("", 17)])
    return model.SerializeToString()


def _normalised(
    weights: dict[str, np.ndarray], convolution: str, norm: str
) -> tuple[np.ndarray, np.ndarray]:
    """The kernel and the bias of one convolution that does the work of both layers."""
    gains = weights[f"{norm}.weight"] / np.sqrt(weights[f"{norm}.running_var"] + _EPSILON)
    bias = weights[f"{norm}.bias"] - gains * weights[f"{norm}.running_mean"]
    return (weights[f"{convolution}.weight"].T * gains).T, bias
