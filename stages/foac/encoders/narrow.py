"""Computes in fp32 the convolutions that a CPU gets wrong in bf16.

If a strided convolution's output is one column wide, oneDNN leaves garbage in the gradient of its
weights, and with AMX in the output too. Which clip lengths lead there depends on the network.
"""

import torch
from torch import Tensor, nn


def guard_narrow_convolutions(network: nn.Module) -> None:
    for layer in network.modules():
        if isinstance(layer, nn.Conv2d) and max(layer.stride) > 1:
            layer.register_forward_hook(_repeat_in_fp32)


def _repeat_in_fp32(layer: nn.Module, inputs: tuple[Tensor, ...], output: Tensor) -> Tensor:
    if output.dtype == torch.bfloat16 and output.is_cpu and output.shape[-1] == 1:
        with torch.autocast("cpu", enabled=False):
            return layer.forward(inputs[0].float())
    return output
