"""Each kind takes the steps of torch's own optimiser."""

import copy

import pytest
import torch
from torch import optim

from common import close
from foac.methods.blocks.optimiser import Optimiser

THEIRS = {
    "sgd": (optim.SGD, {"momentum": 0.9}),
    "nesterov": (optim.SGD, {"momentum": 0.9, "nesterov": True}),
    "adam": (optim.Adam, {}),
    "adamw": (optim.AdamW, {}),
}


@pytest.mark.parametrize("kind", THEIRS)
def test_the_weights_move_alike(kind):
    torch.manual_seed(0)
    model = torch.nn.Conv2d(2, 3, 2).to(memory_format=torch.channels_last)
    twin, images = copy.deepcopy(model), torch.randn(4, 2, 3, 3)
    ours = Optimiser(kind, [([model.weight], 0.2), ([model.bias], 0.02)], weight_decay=0.1)
    groups = [{"params": [twin.weight], "lr": 0.1}, {"params": [twin.bias], "lr": 0.01}]
    theirs = THEIRS[kind][0](groups, weight_decay=0.1, **THEIRS[kind][1])
    for _ in range(5):
        ours.minimise(model(images).square().mean(), factor=0.5)
        theirs.zero_grad()
        twin(images).square().mean().backward()
        theirs.step()
    close(model.weight, twin.weight)
    close(model.bias, twin.bias)
