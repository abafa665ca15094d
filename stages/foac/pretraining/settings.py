"""The settings of pre-training."""

from pydantic import Field, NonNegativeFloat, PositiveFloat

from foac.core.settings import Settings
from foac.encoders.base import Weights


class PretrainSettings(Settings):
    batch_size: int = Field(default=64, ge=4)
    learning_rate: PositiveFloat = 1e-3
    head_rate_factor: PositiveFloat = 10.0  # prototypes and margins learn this much faster
    weight_decay: NonNegativeFloat = 5e-4
    alpha: NonNegativeFloat = 1.0
    temperature: PositiveFloat = 0.1


class InitialWeights(Settings):
    weights: Weights = "imagenet"
