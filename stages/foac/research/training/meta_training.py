"""Episodic training of a method on pseudo-novel classes."""

import time
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
import pandas as pd
import torch
from pydantic import PositiveInt
from torch import Tensor, nn

from foac.core.compute.devices import device
from foac.core.errors import require_finite
from foac.core.progress import progress, say
from foac.core.settings import Settings
from foac.core.storage.files import fingerprint
from foac.methods.base import Method, TrainedSettings
from foac.methods.blocks.optimiser import Optimiser
from foac.methods.registry import MethodSpec
from foac.research.episodes.cells import Unsupported
from foac.research.episodes.pools import SplitPools
from foac.research.episodes.sampling import Episodes, EpisodeSpec, Pool
from foac.research.pretraining.checkpoint import restore_checkpoint, save_checkpoint
from foac.research.training.corpus import Corpus
from foac.research.training.heads import Head
from foac.research.training.tasks import MapReader

_TRAINING_STREAM = 1  # keeps these episodes' random numbers apart from the test episodes'
_SAVE_EVERY_S, _WORTH_SAVING_S = 60, 10  # the second is for a training's last steps


class Budget(Settings):
    """The same for every method. The last weights are kept: nothing is selected."""

    epochs: PositiveInt
    episodes: PositiveInt  # per epoch
    batch: PositiveInt  # episodes per step
    tuned_episodes: PositiveInt  # per epoch and one per step, where the encoder is tuned too
    queries: PositiveInt  # per class, or as many as the smallest class has left
    boost: bool  # multiply each method's rate by its `boost`, and its encoder's by `encoder_boost`

    def as_when_tuned(self) -> "Budget":
        return self.model_copy(update={"episodes": self.tuned_episodes, "batch": 1})


def meta_train(
    spec: MethodSpec,
    corpus: Corpus,
    episode: EpisodeSpec,
    budget: Budget,
    seed: int,
    checkpoints: Path | None = None,
) -> tuple[Head, pd.DataFrame]:
    """The trained head, and its mean loss in each epoch.

    A stopped training goes on from the folder `checkpoints`, which must be for this corpus alone.
    """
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
        reader = corpus.live(pools.training_clips, head.encoder, settings.encoder_norm == "parts")
        budget = budget.as_when_tuned()
    name = fingerprint(spec.entry(), asdict(episode), budget.model_dump(), seed)
    checkpoint = checkpoints and checkpoints / f"{name}.safetensors"
    return head, train_head(head, spec.name, pools, reader, episode, budget, seed, checkpoint)


def train_head(
    head: Head,
    name: str,
    pools: SplitPools,
    reader: MapReader,
    episode: EpisodeSpec,
    budget: Budget,
    seed: int,
    checkpoint: Path | None = None,
) -> pd.DataFrame:
    """Trains it on the training pool, which `reader` reads. Gives its mean loss in each epoch."""
    method, settings = head.method, head.method.settings
    modules = nn.ModuleDict(head.modules()).train()
    if head.encoder is not None and settings.encoder_norm == "fixed":
        head.encoder.eval()
    optimiser = _optimiser(head, settings, budget.boost)
    state = modules.state_dict() | optimiser.state()
    losses = restore_checkpoint(checkpoint, state) if checkpoint else []
    batches = _batches(pools.training, method, episode, budget, seed)
    milestones = [round(share * len(batches)) for share in settings.milestones]
    title, saved_s = f"meta-training {name}, {episode.shot}-shot", time.monotonic()
    if losses:
        say(f"{title}: resuming after step {len(losses)} of {len(batches)}")
    for step in progress(range(len(losses), len(batches)), title, unit="step"):
        torch.manual_seed(hash((seed, step)))  # so that a resumed run has the same dropout
        episodes = batches[step]
        task = reader.task(episodes, method, _visible_rows(pools, episodes))
        loss = method.loss(task, torch.from_numpy(episodes.answers).to(device()))
        loss = loss * (2 if method.conjugate else 1)
        require_finite(loss.item(), title, f"methods.{name}.learning_rate or its boost")
        optimiser.minimise(loss, settings.decay ** sum(step >= at for at in milestones))
        losses.append(loss.item())
        due_s = _SAVE_EVERY_S if len(losses) < len(batches) else _WORTH_SAVING_S
        if checkpoint and time.monotonic() - saved_s >= due_s:
            save_checkpoint(checkpoint, state, losses)
            saved_s = time.monotonic()
    modules.eval()
    means = np.reshape(losses, (budget.epochs, -1)).mean(axis=1)
    return pd.DataFrame({"epoch": range(1, budget.epochs + 1), "loss": means})


def _batches(
    pool: Pool, method: Method, episode: EpisodeSpec, budget: Budget, seed: int
) -> list[Episodes]:
    """One for each step. Every epoch has as many."""
    episode = replace(episode, queries=min(budget.queries, pool.most_queries(episode.shot)))
    repeats = budget.epochs if method.settings.released_episodes else 1
    count = budget.epochs // repeats * budget.episodes
    drawn = pool.seeded(episode, count, seed, _TRAINING_STREAM, method.conjugate)
    if method.settings.released_episodes and method.conjugate:
        drawn = pool.overlapping(drawn, np.random.default_rng(seed))
    views = len(drawn) // count
    epochs = _cut(drawn, views * budget.episodes) * repeats
    return [batch for epoch in epochs for batch in _cut(epoch, views * budget.batch)]


def _cut(episodes: Episodes, size: int) -> list[Episodes]:
    return [episodes[start : start + size] for start in range(0, len(episodes), size)]


def _optimiser(head: Head, settings: TrainedSettings, boost: bool) -> Optimiser:
    groups = [(head.method.parameters(), settings.learning_rate * (settings.boost if boost else 1))]
    if head.encoder is not None:
        rate = settings.encoder_rate * (settings.encoder_boost if boost else 1)
        groups.append((head.encoder.parameters(), rate))
    return Optimiser(settings.optimiser, groups, settings.weight_decay)


def _visible_rows(pools: SplitPools, episodes: Episodes) -> Tensor | None:
    """Hide an episode's own classes from the banks, as a test's are, unless none would be left."""
    classes = len(pools.training.names)
    if not pools.shared or episodes.classes.shape[1] == classes:
        return None
    visible = np.ones((len(episodes), classes), bool)
    np.put_along_axis(visible, episodes.classes, False, axis=1)
    return torch.from_numpy(visible).to(device())
