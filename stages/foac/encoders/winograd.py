"""3 × 3 convolutions by Winograd's minimal filtering (Lavin and Gray, CVPR 2016), for fp32 CPUs.

A tile of m outputs takes m + 2 products an axis in place of 3m, and all that remains is matrix
products. The results are those of `F.conv2d` with a padding of 1, up to rounding.
"""

import functools
from itertools import product
from typing import Any

import torch
from torch import Tensor, nn
from torch.nn import functional as F

_FEWEST_CHANNELS = 256  # with fewer, the transforms cost as much as they save
_POINTS = (0, 1, -1, 2, -0.5)  # with infinity. More points, for larger tiles, lose precision


class WinogradConv2d(nn.Conv2d):
    """Uses Winograd's method while it is trained in fp32 on a CPU, and torch's own otherwise."""

    def __init__(self, plain: nn.Conv2d) -> None:
        super().__init__(
            plain.in_channels, plain.out_channels, 3, padding=1, bias=False, device="meta"
        )
        self.weight = plain.weight

    def forward(self, images: Tensor) -> Tensor:
        trained = torch.is_grad_enabled() and self.weight.requires_grad
        if trained and images.is_cpu and not torch.is_autocast_enabled("cpu"):
            return convolve(images, self.weight)
        return super().forward(images)


def use_winograd(network: nn.Module) -> None:
    """Replace the network's wide 3 × 3 convolutions. Its weights and their names stay."""
    for name, layer in list(network.named_modules()):
        if type(layer) is nn.Conv2d and layer.in_channels >= _FEWEST_CHANNELS:
            keeps_size = (layer.kernel_size, layer.stride, layer.padding) == (
                (3, 3),
                (1, 1),
                (1, 1),
            )
            plain = (layer.groups, layer.dilation, layer.padding_mode) == (1, (1, 1), "zeros")
            if keeps_size and plain and layer.bias is None:
                network.set_submodule(name, WinogradConv2d(layer))


def convolve(images: Tensor, weight: Tensor) -> Tensor:
    """(clips, in, height, width) and (out, in, 3, 3). Quickest if both are channels-last."""
    clips, channels, height, width = images.shape
    tile = _tile_size(height), _tile_size(width)
    to_tiles, to_kernels, back = _transforms(tile, images.dtype)
    tiles = _Tiles.apply(images, tile)
    values = (to_tiles @ tiles.flatten(0, 1).flatten(1)).unflatten(1, (-1, channels))
    kernels = to_kernels @ weight.permute(2, 3, 0, 1).reshape(9, -1)
    products = _Products.apply(values, kernels.unflatten(1, (-1, channels)))
    outputs = (back @ products.flatten(1)).view(*tile, *tiles.shape[2:5], -1)
    joined = outputs.permute(2, 3, 0, 4, 1, 5).reshape(
        clips, -1, tiles.shape[4] * tile[1], len(weight)
    )
    return joined[:, :height, :width].contiguous().permute(0, 3, 1, 2)


def _tile_size(length: int) -> int:
    return min((2, 3, 4), key=lambda size: -(-length // size) * (size + 2))


@functools.cache
def _transforms(tile: tuple[int, int], dtype: torch.dtype) -> list[Tensor]:
    """Toom and Cook's matrices for flattened tiles: of the image, of the kernel, and back."""

    def along_one_axis(size: int) -> list[Tensor]:
        points = torch.tensor(_POINTS[: size + 1], dtype=torch.double)

        def powers(count: int) -> Tensor:
            return torch.cat([points[:, None] ** torch.arange(count), torch.eye(count)[-1:]])

        return [powers(size + 2).inverse().T, powers(3), powers(size).T]

    pairs = zip(*map(along_one_axis, tile), strict=True)
    return [torch.kron(down.contiguous(), along.contiguous()).to(dtype) for down, along in pairs]


class _Products(torch.autograd.Function):
    """`values @ kernels.mT`. Autograd would give the kernels' gradient transposed, and copy it."""

    @staticmethod
    def forward(context: Any, values: Tensor, kernels: Tensor) -> Tensor:
        context.save_for_backward(values, kernels)
        return values @ kernels.mT

    @staticmethod
    def backward(context: Any, *gradients: Tensor) -> tuple[Tensor, Tensor]:
        (above,), (values, kernels) = gradients, context.saved_tensors
        return above @ kernels, above.mT @ values


class _Tiles(torch.autograd.Function):
    """The padded image's overlapping tiles: (tile's height, its width, clips, down, along, in).

    `Tensor.unfold` has a slow gradient, so this one adds each tile's four corners in turn.
    """

    @staticmethod
    def forward(context: Any, images: Tensor, tile: tuple[int, int]) -> Tensor:
        context.size, (high, wide) = images.shape[2:], tile
        bottom, right = (
            1 + -length % size for length, size in zip(context.size, tile, strict=True)
        )
        padded = F.pad(images.permute(0, 2, 3, 1), (0, 0, 1, right, 1, bottom))
        tiles = padded.unfold(1, high + 2, high).unfold(2, wide + 2, wide)
        return tiles.permute(4, 5, 0, 1, 2, 3).contiguous()

    @staticmethod
    def backward(context: Any, *gradients: Tensor) -> tuple[Tensor | None, ...]:
        tiles = gradients[0].permute(2, 3, 0, 4, 1, 5)
        clips, down, high, along, wide, channels = tiles.shape
        high, wide = high - 2, wide - 2
        padded = tiles.new_zeros(clips, down + 1, high, along + 1, wide, channels)
        for i, j in product((0, 1), repeat=2):
            corner = tiles[:, :, i * high : (i + 1) * high, :, j * wide : (j + 1) * wide]
            padded[:, i : i + down, : corner.shape[2], j : j + along, : corner.shape[4]] += corner
        height, width = context.size
        images = padded.flatten(3, 4).flatten(1, 2)[:, 1 : 1 + height, 1 : 1 + width]
        return images.contiguous().permute(0, 3, 1, 2), None
