"""OpenFEAT (Kishan et al., ICASSP 2022): FEAT, with unknown queries pushed towards uniformity."""

from pydantic import NonNegativeFloat, PositiveFloat
from torch import Tensor

from foac.methods.base import Banks, Method, Prediction, Task, TrainedSettings
from foac.methods.blocks.adaptation import adapted_distances, known_cross_entropy, regulariser
from foac.methods.blocks.attention import SetAttention


class OpenFeatSettings(TrainedSettings):
    learning_rate: PositiveFloat = 2e-3
    temperature: PositiveFloat = 64.0
    regulariser: NonNegativeFloat = 0.5
    one_shot_regulariser_temperature: PositiveFloat = 64.0
    regulariser_temperature: PositiveFloat = 32.0
    entropy_weight: NonNegativeFloat = 0.1


def entropy(logits: Tensor) -> Tensor:
    return -(logits.softmax(dim=-1) * logits.log_softmax(dim=-1)).sum(dim=-1)


class OpenFeat(Method[OpenFeatSettings]):
    Settings = OpenFeatSettings
    caveat = "reconstructed: no code was found, so its loss and constants are inferred"

    def __init__(self, settings: OpenFeatSettings, banks: Banks) -> None:
        super().__init__(settings, banks)
        self.adapt = SetAttention(banks.width)

    def forward(self, task: Task) -> Prediction:
        logits = -adapted_distances(self.adapt, task) / self.settings.temperature
        return Prediction(logits, logits.amax(dim=-1))

    def loss(self, task: Task, answers: Tensor) -> Tensor:
        given = self.settings
        one_shot = task.labels.shape[1] == task.way
        temperature = (
            given.one_shot_regulariser_temperature if one_shot else given.regulariser_temperature
        )
        logits = self(task).logits
        return (
            known_cross_entropy(logits, answers)
            + given.regulariser * regulariser(self.adapt, task, answers, temperature)
            - given.entropy_weight * entropy(logits[answers == task.way]).mean()
        )


METHOD = OpenFeat
