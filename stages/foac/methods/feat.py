"""FEAT (Ye et al., CVPR 2020): prototypes attend to one another. Closed-set; the score is ours."""

from typing import Literal

from pydantic import NonNegativeFloat, PositiveFloat
from torch import Tensor

from foac.methods.base import Banks, Method, Prediction, Task, TrainedSettings
from foac.methods.blocks.adaptation import adapted_distances, regulariser
from foac.methods.blocks.attention import SetAttention
from foac.methods.blocks.rejection import largest_probability


class FeatSettings(TrainedSettings):
    learning_rate: PositiveFloat = 2e-3
    temperature: PositiveFloat = 64.0
    score: Literal["logit", "probability"] = "logit"
    # The second loss, as the source sets it for one shot and for more.
    one_shot_regulariser: NonNegativeFloat = 0.01
    one_shot_regulariser_temperature: PositiveFloat = 64.0
    regulariser: NonNegativeFloat = 0.1
    regulariser_temperature: PositiveFloat = 32.0


class Feat(Method[FeatSettings]):
    Settings = FeatSettings

    def __init__(self, settings: FeatSettings, banks: Banks) -> None:
        super().__init__(settings, banks)
        self.adapt = SetAttention(banks.width)

    def forward(self, task: Task) -> Prediction:
        logits = -adapted_distances(self.adapt, task) / self.settings.temperature
        if self.settings.score == "probability":
            return Prediction(logits, largest_probability(logits))
        return Prediction(logits, logits.amax(dim=-1))

    def loss(self, task: Task, answers: Tensor) -> Tensor:
        given = self.settings
        weight, temperature = given.regulariser, given.regulariser_temperature
        if task.labels.shape[1] == task.way:
            weight, temperature = given.one_shot_regulariser, given.one_shot_regulariser_temperature
        return super().loss(task, answers) + weight * regulariser(
            self.adapt, task, answers, temperature
        )


METHOD = Feat
