"""The head of a classifier that was enrolled with a pipeline's export."""

from typing import ClassVar

import numpy as np
import torch
from torch import Tensor, nn

from foac.methods.base import Task
from foac.methods.best import Best
from foac.methods.exports import ExportedMethod


class MethodHead(nn.Module):
    """A method from a pipeline run, with the examples for its support set."""

    silent_score: ClassVar[float] = -1000.0
    batch_rows: ClassVar[int] = 16
    support: Tensor
    labels: Tensor

    @torch.no_grad()
    def __init__(self, exported: ExportedMethod, examples: np.ndarray, labels: np.ndarray) -> None:
        super().__init__()
        self.method = method = exported.module
        self.width, self.way = exported.banks.width, int(labels.max()) + 1
        self.register_buffer("support", self._maps(torch.tensor(examples)))
        self.register_buffer("labels", torch.tensor(labels)[None])
        # `best`'s work on the support is done once. ONNX could not express it.
        task = Task(self.support, self.labels, self.support, self.way)
        self.scoring = method.scoring(task) if isinstance(method, Best) else None

    def _maps(self, features: Tensor) -> Tensor:
        maps = features.float().unflatten(1, (-1, self.width))[None]
        return maps if self.method.uses_maps else maps.mean(dim=2, keepdim=True)

    def forward(self, features: Tensor) -> tuple[Tensor, Tensor]:
        if self.scoring is not None:
            logits = self.scoring(self._maps(features)[:, :, 0])[0]
            return logits, logits.amax(dim=-1)
        result = self.method(Task(self.support, self.labels, self._maps(features), self.way))
        return result.logits[0], result.score[0]

    @torch.no_grad()
    def outputs(self, features: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        logits, scores = self(torch.tensor(features))
        return logits.numpy(), scores.numpy()
