"""The params of the detector's stages."""

from pydantic import NonNegativeInt, PositiveFloat, PositiveInt

from foac.core.settings import Settings


class SceneSettings(Settings):
    batches: PositiveInt  # each has 2 to 8 episodes
    seed: NonNegativeInt


class TrainingSettings(Settings):
    steps: PositiveInt
    learning_rate: PositiveFloat
    seed: NonNegativeInt


class ScoringSettings(Settings):
    tasks: str
