"""Quicker training on a CPU, for the shapes of convolution that oneDNN handles badly.

The results are those of `nn.Conv2d`, up to rounding.
"""

from typing import Any

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from foac.encoders import winograd

_WINOGRAD_CHANNELS = 256  # with fewer, the transforms cost as much as they save
_SMALL_MAP = 48  # output positions; on larger maps, gathering the patches costs more than it saves


def quicken(network: nn.Module) -> None:
    for module in network.modules():
        if type(module) is not nn.Conv2d or module.bias is not None or module.groups > 1:
            continue
        plain = module.dilation == (1, 1) and module.padding_mode == "zeros"
        square = len(set(module.kernel_size)) == len(set(module.stride)) == 1
        if plain and square and not isinstance(module.padding, str):
            module.__class__ = _QuickConv


class _QuickConv(nn.Conv2d):
    def forward(self, images: Tensor) -> Tensor:
        if not (images.is_cpu and torch.is_grad_enabled() and self.weight.requires_grad):
            return super().forward(images)
        keeps_size = (self.kernel_size, self.stride, self.padding) == ((3, 3), (1, 1), (1, 1))
        if not torch.is_autocast_enabled("cpu"):
            if keeps_size and self.in_channels >= _WINOGRAD_CHANNELS:
                return winograd.convolve(images, self.weight)
        elif self.training:
            positions = images[0, 0].numel() / (self.stride[0] * self.stride[1])
            if self.in_channels == 1 or positions <= _SMALL_MAP:
                low = torch.get_autocast_dtype("cpu")
                kind = OneChannel if self.in_channels == 1 else SmallMap
                return kind.apply(images.to(low), self.weight.to(low), self.stride, self.padding)
        return super().forward(images)


def _native_gradient(context: Any, above: Tensor, which: int) -> Tensor:
    """With respect to the images (0) or the weight (1)."""
    images, weight = context.saved_tensors[:2]
    wanted = [which == 0, which == 1, False]
    return torch.ops.aten.convolution_backward(
        above, images, weight, None, *context.steps, [1, 1], False, [0, 0], 1, wanted
    )[which]


def _rows(channels_last: Tensor) -> Tensor:
    return channels_last.permute(0, 2, 3, 1).flatten(0, 2)


class SmallMap(torch.autograd.Function):
    """The output and the weight's gradient as matrix products with the image's patches."""

    @staticmethod
    def forward(context: Any, images: Tensor, weight: Tensor, stride: Any, padding: Any) -> Tensor:
        padded = F.pad(images.permute(0, 2, 3, 1), (0, 0, *[padding[1]] * 2, *[padding[0]] * 2))
        grid = padded.unfold(1, weight.shape[2], stride[0]).unfold(2, weight.shape[3], stride[1])
        patches = grid.permute(0, 1, 2, 4, 5, 3).flatten(3).flatten(0, 2)
        context.save_for_backward(images, weight, patches)
        context.steps = stride, padding
        rows = patches @ weight.permute(0, 2, 3, 1).flatten(1).T
        return rows.unflatten(0, grid.shape[:3]).permute(0, 3, 1, 2)

    @staticmethod
    def backward(context: Any, *gradients: Tensor) -> tuple[Tensor | None, ...]:
        (above,), (_, weight, patches) = gradients, context.saved_tensors
        of_weight = (_rows(above).T @ patches).unflatten(1, (*weight.shape[2:], -1))
        return _native_gradient(context, above, 0), of_weight.permute(0, 3, 1, 2), None, None


class OneChannel(torch.autograd.Function):
    """The gradient of a one-channel image, with each phase of the stride as a channel."""

    @staticmethod
    def forward(context: Any, images: Tensor, weight: Tensor, stride: Any, padding: Any) -> Tensor:
        context.save_for_backward(images, weight)
        context.steps = stride, padding
        return F.conv2d(images, weight, None, stride, padding)

    @staticmethod
    def backward(context: Any, *gradients: Tensor) -> tuple[Tensor | None, ...]:
        (above,), (images, weight) = gradients, context.saved_tensors
        (stride, _), (top, left) = context.steps
        size = -(-weight.shape[-1] // stride)
        padded = F.pad(weight, (0, size * stride - weight.shape[-1]) * 2)
        kernels = F.pixel_unshuffle(padded.contiguous(), stride).flip(2, 3).transpose(0, 1)
        whole = F.pixel_shuffle(F.conv2d(above, kernels, padding=size - 1), stride)
        right, bottom = (images.shape[d] + p - whole.shape[d] for d, p in ((3, left), (2, top)))
        of_images = F.pad(whole, (-left, right, -top, bottom))
        return of_images, _native_gradient(context, above, 1), None, None
