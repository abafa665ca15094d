"""OPP (Sun and Chu, Pattern Recognition 2024): one positive prototype for all known classes."""

import torch
from pydantic import NonNegativeFloat, PositiveFloat, PositiveInt
from torch import Tensor, nn
from torch.nn import functional as F

from foac.methods.base import Banks, Method, Prediction, Task, TrainedSettings
from foac.methods.blocks.adaptation import known_cross_entropy
from foac.methods.blocks.negatives import Negatives
from foac.methods.blocks.similarity import cosines

_HEADS, _HEAD_WIDTH, _DROPOUT = 5, 64, 0.5


class OppSettings(TrainedSettings):
    encoder_rate: PositiveFloat = 1e-4
    layers: PositiveInt = 5
    open_weight: NonNegativeFloat = 10.0
    two_sided: bool = False  # also pull known queries towards the positive prototype


class _Layer(nn.Module):
    """A pre-norm Transformer layer whose heads are narrower than the model, unlike torch's."""

    def __init__(self, width: int) -> None:
        super().__init__()
        inner = _HEADS * _HEAD_WIDTH
        self.project = nn.Sequential(nn.LayerNorm(width), nn.Linear(width, 3 * inner, bias=False))
        self.output = nn.Linear(inner, width)
        self.dropout = nn.Dropout(_DROPOUT)
        self.feed_forward = nn.Sequential(
            nn.LayerNorm(width),
            nn.Linear(width, width),
            nn.GELU(),
            nn.Dropout(_DROPOUT),
            nn.Linear(width, width),
        )

    def forward(self, rows: Tensor) -> Tensor:
        projected = self.project(rows).unflatten(-1, (3, _HEADS, _HEAD_WIDTH))
        queries, keys, values = projected.permute(2, 0, 3, 1, 4)
        weights = self.dropout((queries @ keys.mT * _HEAD_WIDTH**-0.5).softmax(dim=-1))
        rows = rows + self.dropout(self.output((weights @ values).transpose(1, 2).flatten(2)))
        return rows + self.dropout(self.feed_forward(rows))


class PositivePrototype(nn.Module):
    """(E, N, D) to (E, 1, D), through a learnt token."""

    def __init__(self, width: int, layers: int) -> None:
        super().__init__()
        self.token = nn.Parameter(torch.randn(1, 1, width))
        self.layers = nn.Sequential(nn.Dropout(_DROPOUT), *(_Layer(width) for _ in range(layers)))
        self.output = nn.Sequential(nn.LayerNorm(width), nn.Linear(width, width))

    def forward(self, rows: Tensor) -> Tensor:
        rows = torch.cat([self.token.expand(len(rows), -1, -1), rows], dim=1)
        return self.output(self.layers(rows)[:, :1])


def positive_share(logits: Tensor) -> Tensor:
    """The last logit over the length of all N + 1."""
    return F.normalize(logits, dim=-1)[..., -1]


class Opp(Method[OppSettings]):
    Settings = OppSettings
    conjugate = True

    def __init__(self, settings: OppSettings, banks: Banks) -> None:
        super().__init__(settings, banks)
        self.negatives = Negatives(banks)
        self.positive = PositivePrototype(banks.width, settings.layers)
        self.scale = nn.Parameter(torch.tensor(10.0))

    def _logits(self, task: Task) -> Tensor:
        calibrated, negatives = self.negatives(task)
        prototypes = torch.cat([calibrated, self.positive(negatives)], dim=1)
        return self.scale * cosines(task.queries.mean(dim=2), prototypes)

    def forward(self, task: Task) -> Prediction:
        logits = self._logits(task)
        known, positive = logits[..., :-1], logits[..., -1]
        scores = {"cosine": known.amax(dim=-1) / self.scale, "positive_logit": positive}
        return Prediction(known, positive_share(logits), scores=scores)

    def loss(self, task: Task, answers: Tensor) -> Tensor:
        logits = self._logits(task)
        known = answers < task.way
        losses = F.binary_cross_entropy_with_logits(
            logits[..., -1], known.float(), reduction="none"
        )
        open_loss = (losses if self.settings.two_sided else losses[~known]).mean()
        return (
            known_cross_entropy(logits[..., :-1], answers) + self.settings.open_weight * open_loss
        )


METHOD = Opp
