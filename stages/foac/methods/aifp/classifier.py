"""AIFP's classifier: PGFC's N prototypes, PGOC's one, and the cosine to each."""

from typing import Annotated, Literal

import torch
from pydantic import Field, NonNegativeFloat
from torch import Tensor, nn

from foac.methods.aifp.pgoc import Pgoc
from foac.methods.aifp.released import ReleasedPgoc
from foac.methods.aifp.sam import sam
from foac.methods.aifp.scm import scm
from foac.methods.aifp.sefm import Sefm
from foac.methods.base import Banks, Method, Prediction, Task
from foac.methods.blocks.attention import attention_weights
from foac.methods.blocks.losses import query_losses
from foac.methods.blocks.rejection import OpenScore, RejectSettings, with_reject_class
from foac.methods.blocks.similarity import cosines


class AifpSettings(RejectSettings):
    optimiser: Literal["sgd", "nesterov", "adam"] = "sgd"
    milestones: list[Annotated[float, Field(gt=0, lt=1)]] = Field(default=[0.3, 0.7])
    decay: float = Field(default=0.1, gt=0, le=1)
    # The queries that PGFC fuses: the whole pool, each query's own, or the known ones (a leak).
    context: Literal["all", "own", "known"] = "all"
    score: OpenScore = "probability"
    gate: NonNegativeFloat = 0.0  # the gain that SEFM's BatchNorm starts from
    train_banks: bool = False  # as the released code: halve P^bc and P^ab, then train them
    # As the released code: its PGOC, its starting biases, and a batch in SEFM for each episode.
    released_head: bool = False
    pgfc: bool = True
    pgoc: bool = True
    papn: bool = True


class Aifp(Method[AifpSettings]):
    Settings = AifpSettings
    conjugate = True

    def __init__(self, settings: AifpSettings, banks: Banks) -> None:
        super().__init__(settings, banks)
        self.uses_maps = settings.pgfc
        self.pools_queries = settings.pgfc and settings.context == "all"
        self.transductive = settings.pgfc and settings.context != "own"
        self.leaks = settings.pgfc and settings.context == "known"
        self.sefm = Sefm(banks.width, settings.gate) if settings.pgfc else None
        generator = ReleasedPgoc if settings.released_head else Pgoc
        self.pgoc = generator(banks.width) if settings.pgoc else None
        for layer in self.modules():
            if settings.released_head and isinstance(layer, nn.Linear):
                nn.init.uniform_(layer.bias, -(banks.width**-0.5), banks.width**-0.5)
        self.scale = nn.Parameter(torch.tensor(10.0))
        second = banks.augmented if settings.papn else banks.class_means
        both = torch.stack([banks.class_means, second]) * (0.5 if settings.train_banks else 1)
        self.banks = nn.Parameter(both, requires_grad=settings.train_banks)

    def _context(self, task: Task) -> Tensor:
        """(E, C, m, D), where C is M for `own` and otherwise 1."""
        if self.settings.context == "own":
            return task.queries
        if task.mean_query is not None:
            return task.mean_query
        queries = task.leaked if self.leaks else task.queries
        assert queries is not None, "the protocol supplies the known queries"
        return queries.mean(dim=1, keepdim=True)

    def _few_shot(self, task: Task) -> Tensor:
        """PGFC: (E, C, N, D). Without it, the support means."""
        if self.sefm is None:
            return task.class_means(task.support.mean(dim=2))[:, None]
        context = self._context(task)
        return sam(scm(task.support, context, *self.sefm(task.support, context)), task.shares())

    def _prototypes(self, task: Task) -> Tensor:
        """(E, C, N + 1, D), the open-set prototype last."""
        known = self._few_shot(task)
        base, augmented = self.banks
        if self.pgoc is not None:
            unknown = self.pgoc(known, base, augmented, task.visible)
        else:  # the mean of the bank's visible rows
            equal = known.new_zeros(*known.shape[:2], 1, len(augmented))
            unknown = attention_weights(equal, task.visible) @ augmented
        return torch.cat([known, unknown], dim=2)

    def _logits(self, task: Task) -> Tensor:
        prototypes = self._prototypes(task)
        queries = task.queries.mean(dim=2).unflatten(1, (prototypes.shape[1], -1))
        return self.scale * cosines(queries, prototypes).flatten(1, 2)

    def forward(self, task: Task) -> Prediction:
        return with_reject_class(self._logits(task), self.settings, self.scale)

    def loss(self, task: Task, answers: Tensor) -> Tensor:
        apart = self.settings.released_head
        batches = map(task.episode, range(len(answers))) if apart else [task]
        return query_losses(torch.cat([self._logits(batch) for batch in batches]), answers).mean()

    def prototypes(self, task: Task) -> Tensor:
        return self._prototypes(task).mean(dim=1)
