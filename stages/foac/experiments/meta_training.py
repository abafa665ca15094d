"""Episodic training of a method on pseudo-novel classes."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
import torch
from pydantic import PositiveInt
from torch import Tensor

from foac.core.compute import device, require_finite
from foac.core.progress import progress
from foac.core.settings import Settings
from foac.episodes.roles import Roles
from foac.episodes.sampling import Episodes, Shape
from foac.experiments.corpus import Corpus, make_task
from foac.experiments.heads import Head, Unsupported
from foac.methods.base import TrainedSettings
from foac.methods.registry import Recipe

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
    recipe: Recipe, corpus: Corpus, shape: Shape, budget: Budget, seed: int
) -> tuple[Head, pd.DataFrame]:
    """The trained head, and its mean loss in each epoch."""
    roles, settings = corpus.roles, recipe.settings
    if problem := roles.problem(shape, recipe.trains):
        raise Unsupported(problem)
    torch.manual_seed(seed)
    head = Head.fresh(recipe, corpus)
    if not isinstance(settings, TrainedSettings):
        return head, pd.DataFrame(columns=["epoch", "loss"])

    method = head.method.train()  # a tuned encoder stays in evaluation mode: its statistics hold
    if head.encoder is None:
        read = corpus.cached(roles.training_clips, method)
    else:
        read, budget = corpus.live(roles.training_clips, head.encoder), budget.as_when_tuned()
    shape = replace(shape, queries=min(budget.queries, roles.training.most_queries(shape.shot)))
    views = 2 if method.conjugate else 1
    steps = math.ceil(budget.episodes / budget.batch)
    optimiser = _optimiser(head, settings, budget.boost)
    milestones = [round(share * steps * budget.epochs) for share in settings.milestones]
    schedule = torch.optim.lr_scheduler.MultiStepLR(optimiser, milestones, settings.decay)
    rng = np.random.default_rng([seed, _TRAINING_STREAM])
    title = f"meta-training {recipe.name}, {shape.shot}-shot"
    losses = []
    for step in progress(range(budget.epochs * steps), title, unit="step"):
        count = min(budget.batch, budget.episodes - step % steps * budget.batch)
        episodes = roles.training.draw(shape, count, rng, method.conjugate)
        task = make_task(episodes, read, method.leaks, _visible_rows(roles, episodes))
        loss = views * method.loss(task, torch.from_numpy(episodes.answers).to(device()))
        require_finite(loss, title, f"methods.{recipe.name}.learning_rate or its boost")
        optimiser.zero_grad()
        loss.backward()
        optimiser.step()
        schedule.step()
        losses.append(loss.item())
    method.eval()
    means = np.reshape(losses, (budget.epochs, steps)).mean(axis=1)
    return head, pd.DataFrame({"epoch": range(1, budget.epochs + 1), "loss": means})


def _optimiser(head: Head, settings: TrainedSettings, boost: bool) -> torch.optim.Optimizer:
    rate = settings.learning_rate * (settings.boost if boost else 1)
    groups = [{"params": [p for p in head.method.parameters() if p.requires_grad], "lr": rate}]
    if head.encoder is not None:
        groups.append({"params": list(head.encoder.parameters()), "lr": settings.encoder_rate})
    decay = settings.weight_decay
    if settings.optimiser == "adam":
        return torch.optim.Adam(groups, weight_decay=decay)
    nesterov = settings.optimiser == "nesterov"
    return torch.optim.SGD(groups, momentum=0.9, nesterov=nesterov, weight_decay=decay)


def _visible_rows(roles: Roles, episodes: Episodes) -> Tensor | None:
    """Hide an episode's own classes from the banks, as a test's are, unless none would be left."""
    classes = len(roles.training.names)
    if not roles.shared or episodes.classes.shape[1] == classes:
        return None
    visible = np.ones((len(episodes), classes), bool)
    np.put_along_axis(visible, episodes.classes, False, axis=1)
    return torch.from_numpy(visible).to(device())
