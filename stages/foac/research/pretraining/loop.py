"""The loop that pre-trains an encoder on the base classes (Table III)."""

import math
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn

from foac.audio.logmel import FrontEnd
from foac.core.compute.devices import device, mixed_precision
from foac.core.errors import FoacError, require_finite
from foac.core.progress import progress, say
from foac.encoders.augmentation import augment
from foac.encoders.base import EncoderSettings, Weights
from foac.encoders.registry import new_encoder
from foac.methods.blocks.optimiser import Optimiser
from foac.research.pretraining import distributed
from foac.research.pretraining.checkpoint import restore_checkpoint, save_checkpoint
from foac.research.pretraining.losses import AugmentedPrototypes, Objective
from foac.research.pretraining.settings import PretrainBudget, PretrainSettings

_WARM_UP = 0.05  # share of the steps


class Pretraining(nn.Module):
    """An encoder with its objective and optimiser."""

    def __init__(
        self,
        front_end: FrontEnd,
        classes: int,
        settings: PretrainSettings,
        kind: EncoderSettings,
        weights: Weights,
        seed: int,
    ) -> None:
        super().__init__()
        torch.manual_seed(seed)
        self.settings, self.seed = settings, seed
        self.encoder = new_encoder(kind, front_end, weights).train()
        width = self.encoder.width()
        augmented = AugmentedPrototypes(classes, width, settings.alpha, settings.temperature)
        self.objective = Objective(augmented, kind.loss == "cross_entropy").to(device())
        rate = settings.learning_rate
        self.optimiser = Optimiser(
            "sgd" if kind.released_recipe else "adamw",
            [
                (self.encoder.parameters(), rate),
                (self.objective.parameters(), rate * settings.head_rate_factor),
            ],
            settings.weight_decay,
        )
        self.rank, self.processes = distributed.rank_and_size()
        # A bound method, so that the wrapper does not become a part of its own module.
        shared = nn.parallel.DistributedDataParallel(self) if self.processes > 1 else self
        self._run = shared.__call__

    def forward(self, log_mels: Tensor, labels: Tensor) -> tuple[Tensor, Tensor]:
        with mixed_precision():
            maps = self.encoder(log_mels)
        return self.objective(maps.mean(dim=(2, 3)), labels)

    def step(self, log_mels: Tensor, labels: Tensor, done: float) -> tuple[float, float]:
        """One update, `done` of the way through the training. Returns loss and accuracy.

        Every process is given the whole batch, and works on its own part of it.
        """
        shape = min(done / _WARM_UP, (1 + math.cos(math.pi * done)) / 2)
        factor = 1.0 if self.encoder.settings.released_recipe else shape
        own = slice(self.rank, None, self.processes)
        loss, logits = self._run(log_mels[own], labels[own])
        share = len(logits) / len(labels)
        right = (logits.argmax(dim=1) == labels[own]).float().mean()
        whole_loss, accuracy = distributed.summed([share * loss.item(), share * right.item()])
        require_finite(whole_loss, "pre-training", "pretrain.learning_rate")
        self.optimiser.minimise(loss * (share * self.processes), factor)  # gradients are averaged
        return whole_loss, accuracy

    def fit(
        self,
        features: np.ndarray,
        rows: np.ndarray,
        labels: np.ndarray,
        budget: PretrainBudget,
        checkpoint: Path,
    ) -> list[dict[str, float]]:
        """Train on `features[rows]`, going on from `checkpoint` if it exists."""
        state = self.state_dict() | self.optimiser.state()
        history = restore_checkpoint(checkpoint, state)
        epochs, size = budget.epochs, min(self.settings.batch_size, len(rows))
        draws = max(len(rows), budget.min_epoch_steps * size)
        steps = math.ceil(draws / size)
        self._check_processes(len(history), draws // steps, checkpoint)
        quiet = not distributed.writes_files()
        if history and not quiet:
            say(f"resuming after epoch {len(history)} of {epochs}")
        augmentation, front_end = self.encoder.settings.augment, self.encoder.front_end
        self.train()
        with progress(
            None, "pre-training", total=epochs * steps, initial=len(history) * steps, disable=quiet
        ) as bar:
            for epoch in range(len(history), epochs):
                rng = np.random.default_rng([self.seed, epoch])
                passes = [rng.permutation(len(rows)) for _ in range(math.ceil(draws / len(rows)))]
                order, results = np.concatenate(passes)[:draws], []
                for step, batch in enumerate(np.array_split(order, steps)):
                    changed = augment(features[rows[batch]], augmentation, front_end, rng)
                    log_mels = torch.from_numpy(changed).to(device())
                    targets = torch.from_numpy(labels[batch]).to(device())
                    done = (epoch * steps + step + 0.5) / (epochs * steps)
                    results.append(self.step(log_mels, targets, done))
                    bar.update()
                loss, accuracy = np.mean(results, axis=0).tolist()
                history.append({"epoch": epoch + 1, "loss": loss, "accuracy": 100 * accuracy})
                bar.set_postfix(epoch=epoch + 1, loss=f"{loss:.3f}", refresh=False)
                distributed.share_buffers(self)
                if not quiet:
                    save_checkpoint(checkpoint, state, history)
        self.eval()
        return history

    def _check_processes(self, epochs_done: int, batch: int, checkpoint: Path) -> None:
        if batch < 2 * self.processes:
            raise FoacError(
                f"batches of {batch} clips are too small for {self.processes} processes, which "
                "need two clips each. Raise pretrain.batch_size"
            )
        total, squares = distributed.summed([epochs_done, epochs_done**2])
        if total**2 != self.processes * squares:
            raise FoacError(
                f"the machines stopped at different epochs. Delete {checkpoint} on each"
            )
