"""Winograd's convolution against torch's."""

import pytest
import torch
from torch import nn

from common import close
from foac.encoders import winograd


@pytest.mark.parametrize("size", [(1, 1), (3, 4), (5, 7), (10, 13), (2, 16)])
def test_winograds_convolution_equals_torchs(size):
    torch.manual_seed(0)
    inputs = [
        torch.randn(*shape, dtype=torch.float64, requires_grad=True)
        for shape in [(2, 3, *size), (4, 3, 3, 3)]
    ]
    ours = winograd.convolve(*inputs)
    theirs = torch.nn.functional.conv2d(*inputs, padding=1)
    above = torch.randn_like(theirs)
    torch.testing.assert_close(ours, theirs)
    torch.testing.assert_close(*(torch.autograd.grad(y, inputs, above) for y in (ours, theirs)))


def test_only_wide_layers_are_replaced_and_they_keep_their_weights():
    wide, narrow = (nn.Conv2d(size, 256, 3, padding=1, bias=False) for size in (256, 8))
    network = nn.Sequential(narrow, wide, nn.Conv2d(256, 8, 3, stride=2, padding=1, bias=False))
    images, names = torch.randn(2, 8, 3, 4), list(network.state_dict())
    expected = network(images)
    winograd.use_winograd(network)
    assert [type(layer) for layer in network] == [nn.Conv2d, winograd.WinogradConv2d, nn.Conv2d]
    assert network[1].weight is wide.weight and list(network.state_dict()) == names
    close(network(images), expected.detach())
