"""Meta-trains the detector's network on stored episodes."""

from pathlib import Path

import numpy as np
import pandas as pd
import torch
from torch import Tensor
from torch.nn import functional as F

from foac.core.compute.devices import device, mixed_precision
from foac.core.errors import FoacError
from foac.core.progress import progress
from foac.monitoring.classifier.fitting.network import Network, half_of, profile_of
from foac.research.events.episodes import LEVELS
from foac.research.events.settings import TrainingSettings
from foac.research.events.storage import batches

_WARMING, _COOLING = 0.02, 0.6  # the shares of the steps in which the rate rises, and falls
_MOMENTUM, _DECAY = 0.93, 0.05
_LOGGED = 50  # points of the loss


def train(scenes: Path, settings: TrainingSettings) -> tuple[Network, pd.DataFrame]:
    """The network, and its loss as it learnt."""
    torch.manual_seed(settings.seed)
    network = Network().to(device(), memory_format=torch.channels_last)  # type: ignore[call-overload]
    weights, ends = (
        list(network.parameters()),
        {network.output.weight, next(network.shapes.parameters())},
    )
    momenta = {w: torch.zeros_like(w) for w in weights if w.ndim == 4 and w not in ends}
    adam = torch.optim.Adam([w for w in weights if w not in momenta], fused=True)
    drawn, losses = batches(scenes, np.random.default_rng(settings.seed)), []
    for step in progress(range(settings.steps), "training the detector", unit="step"):
        done = (step + 0.5) / settings.steps
        rate = settings.learning_rate * min(done / _WARMING, 1, (1 - done) / _COOLING)
        loss = loss_of(
            network, {k: torch.from_numpy(v).to(device()) for k, v in next(drawn).items()}
        )
        if not loss.isfinite():
            raise FoacError(f"train_detector: the loss is {loss} at step {step}. Lower the rate")
        network.zero_grad()
        loss.backward()
        torch.nn.utils.clip_grad_norm_(weights, 1.0)
        adam.param_groups[0]["lr"] = rate
        adam.step()
        for weight, momentum in momenta.items():
            _muon_step(weight, momentum, rate)
        losses.append(loss.item())
    parts = np.array_split(losses, min(_LOGGED, len(losses)))
    log = {"step": np.cumsum([len(p) for p in parts]), "loss": [p.mean().round(4) for p in parts]}
    return network.cpu().eval(), pd.DataFrame(log)


@torch.no_grad()
def _muon_step(weight: Tensor, momentum: Tensor, rate: float) -> None:
    """Muon (Jordan et al., 2024), which torch has only for matrices. It needs half Adam's steps.

    The update is made nearly orthogonal, by five steps of Newton and Schulz's iteration.
    """
    assert weight.grad is not None
    update = weight.grad.lerp(momentum.lerp_(weight.grad, 1 - _MOMENTUM), _MOMENTUM).flatten(1)
    update = update / (update.norm() + 1e-7)
    with mixed_precision():
        for _ in range(5):
            gram = update @ update.T
            terms = torch.addmm(gram, gram, gram, beta=-4.775, alpha=2.0315)
            update = torch.addmm(update, terms, update, beta=3.4445)
    size = 0.2 * max(update.shape) ** 0.5  # as large as Adam's
    weight.mul_(1 - rate * _DECAY).sub_(update.view(weight.shape), alpha=rate * size)


def loss_of(network: Network, batch: dict[str, Tensor]) -> Tensor:
    picture, right, steps = batch["picture"] / LEVELS, batch["right"], batch["is_gap"].shape[1] // 2
    profile = profile_of(picture[:, : 2 * steps], right, batch["band"])
    with mixed_precision(network.training):
        views, own = network.embed(picture, profile)
    is_gap = batch["is_gap"].unflatten(1, (-1, 2)).all(-1).float()
    memory = network.remember(views[:, :, :steps], profile, right, batch["wrong"], is_gap)
    outputs = network.decode(views[:, :, steps:], own[:, steps:], memory)

    # Each step answers for the call whose middle is nearest, in that call's own lengths.
    calls, times = batch["calls"], torch.arange(outputs.shape[1], device=device()) * 2.0 + 1
    places = (times[:, None] - calls.mean(-1)[:, None]).abs() / (calls.diff().mT / 2).clamp_min(2.2)
    place, nearest = places.masked_fill((calls.diff() <= 0).mT, 9).min(-1)
    start, end = calls.gather(1, nearest[..., None].expand(-1, -1, 2)).unbind(-1)
    distances = torch.stack([times - start, end - times], -1).clamp_min(0.5)
    is_middle, is_inside = (place < 0.5).float(), (place < 1).float()
    errors = (outputs[..., 1:3] - (distances / half_of(right)[:, None, None]).log()).abs().sum(-1)
    counts = 1 - (is_inside - is_middle) * (place < 0.8)  # beside a middle, either answer will do
    return (
        F.binary_cross_entropy_with_logits(outputs[..., 0], is_middle, counts)
        + 0.5 * F.binary_cross_entropy_with_logits(outputs[..., 3], is_inside)
        + 0.1 * (errors * is_middle).sum() / (is_middle.sum() + 1)
    )
