"""GEL (Wang et al., CVPR 2023): energies of a class branch and of a position-matching branch."""

from pydantic import NonNegativeFloat, PositiveFloat, PositiveInt
from torch import Tensor, cat, nn
from torch.nn import functional as F

from foac.core.errors import FoacError
from foac.methods.base import Banks, Method, Prediction, Task, TrainedSettings
from foac.methods.blocks.adaptation import adapted_distances, known_cross_entropy
from foac.methods.blocks.attention import SetAttention
from foac.methods.blocks.similarity import cosines

_SOURCE_POSITIONS = 25


class GelSettings(TrainedSettings):
    encoder_rate: PositiveFloat = 1e-4
    temperature: PositiveFloat = 64.0
    top: PositiveInt = 1  # best matches that count for each query position
    energy_weight: NonNegativeFloat = 0.1
    rescale: bool = False  # weigh the local branch as if maps had 25 positions, as the source's do


def local_similarity(queries: Tensor, classes: Tensor, top: int) -> Tensor:
    """Maps (E, M, m, D) and (E, N, m, D) to (E, M, N): each position's best matches, summed."""
    positions = queries.shape[2]
    if top > positions:
        raise FoacError(f"gel: `top` is {top}, but these feature maps have {positions} positions")
    matches = cosines(queries.flatten(1, 2), classes.flatten(1, 2)).unflatten(2, (-1, positions))
    best = matches.amax(dim=-1) if top == 1 else matches.topk(top, dim=-1).values.mean(dim=-1)
    return best.unflatten(1, (-1, positions)).sum(dim=2)


def energy(logits: Tensor, local: Tensor) -> Tensor:
    return -logits.logsumexp(dim=-1) - local.logsumexp(dim=-1)


def margin_loss(energies: Tensor, unknown: Tensor) -> Tensor:
    """Known queries should have an energy below −1, and unknown ones above +1."""
    return (
        F.relu(energies[~unknown] + 1).square().mean()
        + F.relu(1 - energies[unknown]).square().mean()
    )


class Gel(Method[GelSettings]):
    Settings = GelSettings
    uses_maps = True

    def __init__(self, settings: GelSettings, banks: Banks) -> None:
        super().__init__(settings, banks)
        half = banks.width // 2
        self.adapt = SetAttention(banks.width)
        self.local = nn.Sequential(nn.Linear(banks.width, half), nn.BatchNorm1d(half), nn.PReLU())

    def forward(self, task: Task) -> Prediction:
        logits = -adapted_distances(self.adapt, task) / self.settings.temperature
        maps = cat([task.support, task.queries], dim=1)
        maps = self.local(maps.flatten(0, 2)).unflatten(0, maps.shape[:3])
        support, queries = maps.tensor_split([task.support.shape[1]], dim=1)
        local = local_similarity(queries, task.class_means(support), self.settings.top)
        if self.settings.rescale:
            local = local * _SOURCE_POSITIONS / maps.shape[2]
        scores = {"class_energy": logits.logsumexp(dim=-1), "local_energy": local.logsumexp(dim=-1)}
        return Prediction(logits, -energy(logits, local), scores=scores)

    def loss(self, task: Task, answers: Tensor) -> Tensor:
        prediction = self(task)
        margin = margin_loss(-prediction.score, answers == task.way)
        return (
            known_cross_entropy(prediction.logits, answers) + self.settings.energy_weight * margin
        )


METHOD = Gel
