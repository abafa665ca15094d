"""SGD and Adam, through torch's fused functions.

torch's own optimisers import its compiler, which takes as long as a short training.
"""

from collections.abc import Iterable
from typing import Any, Literal

import torch
from torch import Tensor
from torch.optim.adam import adam
from torch.optim.sgd import sgd

_COMMON = {"maximize": False, "fused": True}
_SGD = {"momentum": 0.9, "dampening": 0.0}
_ADAM = {"beta1": 0.9, "beta2": 0.999, "eps": 1e-8, "amsgrad": False}


class Optimiser:
    def __init__(
        self,
        kind: Literal["sgd", "nesterov", "adam", "adamw"],
        groups: Iterable[tuple[Iterable[Tensor], float]],
        weight_decay: float = 0.0,
    ) -> None:
        """Each group is some weights, and their learning rate."""
        self._kind, self._decay = kind, weight_decay
        self._groups = [
            ([(weight, *self._start(weight)) for weight in weights if weight.requires_grad], rate)
            for weights, rate in groups
        ]

    def _start(self, weight: Tensor) -> list[Tensor]:
        if self._kind in ("sgd", "nesterov"):
            return [torch.zeros_like(weight)]
        steps = torch.zeros((), device=weight.device)
        return [torch.zeros_like(weight), torch.zeros_like(weight), steps]

    def state(self) -> dict[str, Tensor]:
        """Its own tensors, and not copies."""
        own = [tensor for rows, _ in self._groups for row in rows for tensor in row[1:]]
        return {f"optimiser.{index}": tensor for index, tensor in enumerate(own)}

    def minimise(self, loss: Tensor, factor: float = 1.0) -> None:
        """One step, at `factor` times each group's rate."""
        loss.backward()
        for rows, rate in self._groups:
            if reached := [(row[0].grad, *row) for row in rows if row[0].grad is not None]:
                self._step(rate * factor, *map(list, zip(*reached, strict=True)))

    @torch.no_grad()
    def _step(self, rate: float, gradients: list, weights: list, means: list, *rest: list) -> None:
        options: dict[str, Any] = {"lr": rate, "weight_decay": self._decay} | _COMMON
        if rest:
            squares, steps = rest
            options |= _ADAM | {"decoupled_weight_decay": self._kind == "adamw"}
            adam(weights, gradients, means, squares, [], steps, **options)
        else:
            options |= _SGD | {"nesterov": self._kind == "nesterov"}
            sgd(weights, gradients, means, **options)
        for weight in weights:
            weight.grad = None
