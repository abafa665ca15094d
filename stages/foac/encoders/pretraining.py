"""Supervised pre-training of the encoder on the base classes (Table III)."""

import math
from pathlib import Path
from typing import Literal

import numpy as np
import torch
from pydantic import Field, NonNegativeFloat, PositiveFloat
from torch import Tensor, nn

from foac.core.compute import device, mixed_precision, require_finite
from foac.core.progress import progress, say
from foac.core.settings import Settings
from foac.encoders.checkpoint import History, restore_checkpoint, save_checkpoint
from foac.encoders.losses import AugmentedPrototypes, Objective
from foac.encoders.resnet import WIDTH, Encoder, Weights

_WARM_UP = 0.05  # share of the steps


class PretrainSettings(Settings):
    batch_size: int = Field(64, ge=4)
    learning_rate: PositiveFloat = 1e-3
    head_rate_factor: PositiveFloat = 10.0  # prototypes and margins learn this much faster
    weight_decay: NonNegativeFloat = 5e-4
    alpha: NonNegativeFloat = 1.0
    temperature: PositiveFloat = 0.1


class EncoderSettings(Settings):
    loss: Literal["joint", "cross_entropy"] = "joint"


class Start(Settings):
    weights: Weights = "imagenet"


class Pretraining(nn.Module):
    """An encoder with its objective and optimiser."""

    def __init__(
        self,
        bands: int,
        classes: int,
        settings: PretrainSettings,
        kind: EncoderSettings,
        weights: Weights,
        seed: int,
    ) -> None:
        super().__init__()
        torch.manual_seed(seed)
        self.settings, self.seed = settings, seed
        self.encoder = Encoder(bands, weights)
        augmented = AugmentedPrototypes(classes, WIDTH, settings.alpha, settings.temperature)
        self.objective = Objective(augmented, kind.loss == "cross_entropy").to(device())
        self.optimiser = torch.optim.AdamW(
            [
                {"params": self.encoder.parameters(), "factor": 1.0},
                {"params": self.objective.parameters(), "factor": settings.head_rate_factor},
            ],
            weight_decay=settings.weight_decay,
            fused=True,
        )

    def step(self, log_mels: Tensor, labels: Tensor, done: float) -> tuple[float, float]:
        """One update, `done` of the way through the training. Returns loss and accuracy."""
        shape = min(done / _WARM_UP, (1 + math.cos(math.pi * done)) / 2)
        for group in self.optimiser.param_groups:
            group["lr"] = self.settings.learning_rate * group["factor"] * shape
        with mixed_precision():
            maps = self.encoder(log_mels)
        loss, logits = self.objective(maps.mean(dim=(2, 3)), labels)
        require_finite(loss, "pre-training", "pretrain.learning_rate")
        self.optimiser.zero_grad()
        loss.backward()
        self.optimiser.step()
        return loss.item(), (logits.argmax(dim=1) == labels).float().mean().item()

    def fit(
        self,
        features: np.ndarray,
        rows: np.ndarray,
        labels: np.ndarray,
        epochs: int,
        checkpoint: Path,
    ) -> History:
        """Train on `features[rows]`, going on from `checkpoint` if it exists."""
        history = restore_checkpoint(checkpoint, self, self.optimiser)
        if history:
            say(f"resuming after epoch {len(history)} of {epochs}")
        steps = math.ceil(len(rows) / self.settings.batch_size)
        self.train()
        with progress(
            None, "pre-training", total=epochs * steps, initial=len(history) * steps
        ) as bar:
            for epoch in range(len(history), epochs):
                order = np.random.default_rng([self.seed, epoch]).permutation(len(rows))
                results = []
                for step, batch in enumerate(np.array_split(order, steps)):
                    log_mels = torch.from_numpy(features[rows[batch]]).to(device()).float()
                    targets = torch.from_numpy(labels[batch]).to(device())
                    done = (epoch * steps + step + 0.5) / (epochs * steps)
                    results.append(self.step(log_mels, targets, done))
                    bar.update()
                loss, accuracy = np.mean(results, axis=0).tolist()
                history.append({"epoch": epoch + 1, "loss": loss, "accuracy": 100 * accuracy})
                bar.set_postfix(epoch=epoch + 1, loss=f"{loss:.3f}", refresh=False)
                save_checkpoint(checkpoint, self, self.optimiser, history)
        self.eval()
        return history
