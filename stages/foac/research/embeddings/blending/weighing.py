"""The blocks' weights and the whitening's ridge, by cross-validation over classes.

Each step whitens with some classes, and asks how well cosines then tell whether two clips of
the other classes belong together. The gradient of that loss moves the weights.
"""

import math

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional as F

from foac.methods.blocks.whitening import RIDGE_UNIT, within_classes

START_RIDGE = 0.5
_STEPS, _FITTED_CLIPS, _HELD_CLIPS, _HELD_CLASSES = 40, 600, 300, 25
_MARGIN = 1.5  # a false match costs more than a miss, since most classes in the world are unknown


@torch.enable_grad()
def weigh(blocks: list[Tensor], labels: Tensor) -> tuple[Tensor, float]:
    """From (clips, size) blocks of unit length. Too few classes leave the weights equal."""
    kernels = torch.stack([block @ block.T for block in blocks], dim=-1)
    logits = torch.zeros(len(blocks), requires_grad=True)
    others = torch.tensor([math.log(START_RIDGE), math.log(2), -3.0], requires_grad=True)
    optimiser = torch.optim.Adam([{"params": logits, "lr": 0.2}, {"params": others, "lr": 0.1}])
    schedule = torch.optim.lr_scheduler.CosineAnnealingLR(optimiser, _STEPS)
    rng, classes = np.random.default_rng(0), labels.unique()
    count = min(max(2, len(classes) // 3), _HELD_CLASSES)

    def clips_of(chosen: Tensor, most: int) -> Tensor:
        clips = torch.isin(labels, chosen).nonzero()[:, 0]
        return clips[rng.permutation(len(clips))[:most]]

    for _ in range(_STEPS if len(classes) > count else 0):
        order = classes[rng.permutation(len(classes))]
        held, fitted = clips_of(order[:count], _HELD_CLIPS), clips_of(order[count:], _FITTED_CLIPS)
        both = torch.cat([fitted, held])
        kernel = kernels[both[:, None], both] @ logits.softmax(dim=0)
        cosines = _held_cosines(kernel, labels[fitted], others[0].exp())
        loss = _matching_loss(cosines, labels[held], others[1].exp(), others[2])
        if loss.isfinite():  # not so where the held classes have one clip each
            optimiser.zero_grad()
            loss.backward()
            optimiser.step()
            schedule.step()
    return logits.detach().softmax(dim=0), float(others[0].detach().exp())


def _held_cosines(kernel: Tensor, labels: Tensor, ridge: Tensor) -> Tensor:
    """Between the kernel's last clips, whitened by its first, whose labels are given."""
    count = len(labels)
    offsets = within_classes(kernel[:count], labels)
    scatter, across = within_classes(offsets[:, :count].T, labels), offsets[:, count:]
    ridged = scatter + (ridge * RIDGE_UNIT * scatter.trace() + 1e-4) * torch.eye(count)
    white = kernel[count:, count:] - across.T @ torch.linalg.solve(ridged, across)
    lengths = white.diagonal().clamp_min(1e-9).sqrt()
    return white / lengths / lengths[:, None]


def _matching_loss(cosines: Tensor, labels: Tensor, slope: Tensor, offset: Tensor) -> Tensor:
    same = labels[:, None] == labels
    impostors = cosines[~same]
    odds = slope * (cosines - impostors.mean()) / impostors.std() + offset
    matches = odds[same & ~torch.eye(len(labels), dtype=torch.bool)]
    return F.softplus(-matches).mean() + F.softplus(odds[~same] + _MARGIN).mean()
