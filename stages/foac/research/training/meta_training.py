"""Episodic training of a method on pseudo-novel classes."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
import torch
from pydantic import PositiveInt
from torch import Tensor

from foac.core.compute.devices import device
from foac.core.errors import require_finite
from foac.core.progress import progress
from foac.core.settings import Settings
from foac.methods.base import TrainedSettings
from foac.methods.registry import MethodSpec
from foac.research.episodes.cells import Unsupported
from foac.research.episodes.pools import SplitPools
from foac.research.episodes.sampling import Episodes, EpisodeSpec
from foac.research.training.corpus import Corpus
from foac.research.training.heads import Head
from foac.research.training.tasks import MapReader

_TRAINING_STREAM = 1  # keeps these episodes' random numbers apart from the test episodes'


class Budget(Settings):
    """The same for every method. The last weights are kept: nothing is selected."""

    epochs: PositiveInt
    episodes: PositiveInt  # per epoch
    batch: PositiveInt  # episodes per step
    tuned_episodes: PositiveInt  # per epoch and one per step, where the encoder is tuned too
    queries: PositiveInt  # per class, or as many as the smallest class has left
    boost: bool  # multiply each method's rate by its `boost`

    def as_when_tuned(self) -> "Budget":
        return self.model_copy(update={"episodes": self.tuned_episodes, "batch": 1})


def meta_train(
    spec: MethodSpec, corpus: Corpus, episode: EpisodeSpec, budget: Budget, seed: int
) -> tuple[Head, pd.DataFrame]:
    """The trained head, and its mean loss in each epoch."""
    pools, settings = corpus.pools, spec.settings
    if problem := pools.problem(episode, spec.trains):
        raise Unsupported(problem)
    head = Head.fresh(spec, corpus, seed)
    if not isinstance(settings, TrainedSettings):
        return head, pd.DataFrame(columns=["epoch", "loss"])

    reader: MapReader
    if head.encoder is None:
        reader = corpus.cached(pools.training_clips, settings.encoder)
    elif not list(head.encoder.parameters()):
        raise Unsupported(f"the encoder of {spec.name} has no weights that could be tuned")
    else:
        reader, budget = corpus.live(pools.training_clips, head.encoder), budget.as_when_tuned()
    return head, train_head(head, spec.name, pools, reader, episode, budget, seed)


def train_head(
    head: Head,
    name: str,
    pools: SplitPools,
    reader: MapReader,
    episode: EpisodeSpec,
    budget: Budget,
    seed: int,
) -> pd.DataFrame:
    """Trains it on the training pool, which `reader` reads. Gives its mean loss in each epoch."""
    method = head.method.train()  # a tuned encoder stays in evaluation mode: its statistics hold
    settings = method.settings
    episode = replace(
        episode, queries=min(budget.queries, pools.training.most_queries(episode.shot))
    )
    views = 2 if method.conjugate else 1
    steps = math.ceil(budget.episodes / budget.batch)
    optimiser = _optimiser(head, settings, budget.boost)
    milestones = [round(share * steps * budget.epochs) for share in settings.milestones]
    schedule = torch.optim.lr_scheduler.MultiStepLR(optimiser, milestones, settings.decay)
    count = budget.epochs * budget.episodes
    drawn = pools.training.seeded(episode, count, seed, _TRAINING_STREAM, method.conjugate)
    title = f"meta-training {name}, {episode.shot}-shot"
    losses = []
    for step in progress(range(budget.epochs * steps), title, unit="step"):
        epoch, batch = divmod(step, steps)
        of_epoch = drawn[views * epoch * budget.episodes :][: views * budget.episodes]
        episodes = of_epoch[views * batch * budget.batch :][: views * budget.batch]
        task = reader.task(episodes, method, _visible_rows(pools, episodes))
        loss = views * method.loss(task, torch.from_numpy(episodes.answers).to(device()))
        require_finite(loss.item(), title, f"methods.{name}.learning_rate or its boost")
        optimiser.zero_grad()
        loss.backward()
        optimiser.step()
        schedule.step()
        losses.append(loss.item())
    method.eval()
    means = np.reshape(losses, (budget.epochs, steps)).mean(axis=1)
    return pd.DataFrame({"epoch": range(1, budget.epochs + 1), "loss": means})


def _optimiser(head: Head, settings: TrainedSettings, boost: bool) -> torch.optim.Optimizer:
    rate = settings.learning_rate * (settings.boost if boost else 1)
    groups = [{"params": [p for p in head.method.parameters() if p.requires_grad], "lr": rate}]
    if head.encoder is not None:
        groups.append({"params": list(head.encoder.parameters()), "lr": settings.encoder_rate})
    decay = settings.weight_decay
    if settings.optimiser == "adam":
        return torch.optim.Adam(groups, weight_decay=decay)
    nesterov = settings.optimiser == "nesterov"
    sgd = torch.optim.SGD(groups, momentum=0.9, nesterov=nesterov, weight_decay=decay, fused=True)
    # Left to itself, the fused step fails on a weight that gets its first gradient late.
    for weight in (weight for group in sgd.param_groups for weight in group["params"]):
        sgd.state[weight]["momentum_buffer"] = torch.zeros_like(weight)
    return sgd


def _visible_rows(pools: SplitPools, episodes: Episodes) -> Tensor | None:
    """Hide an episode's own classes from the banks, as a test's are, unless none would be left."""
    classes = len(pools.training.names)
    if not pools.shared or episodes.classes.shape[1] == classes:
        return None
    visible = np.ones((len(episodes), classes), bool)
    np.put_along_axis(visible, episodes.classes, False, axis=1)
    return torch.from_numpy(visible).to(device())
