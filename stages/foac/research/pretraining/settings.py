"""The settings of pre-training."""

from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveFloat, PositiveInt

from foac.core.settings import Settings
from foac.encoders.augmentation import Augmentation
from foac.encoders.base import EncoderSettings, Weights

_RELEASED_RATES = {"learning_rate": 2e-4, "head_rate_factor": 5.0}


class PretrainSettings(Settings):
    batch_size: int = Field(default=64, ge=4)
    learning_rate: PositiveFloat = 1e-3
    head_rate_factor: PositiveFloat = 10.0  # prototypes and margins learn this much faster
    weight_decay: NonNegativeFloat = 5e-4
    alpha: NonNegativeFloat = 1.0
    temperature: PositiveFloat = 0.1


class PretrainBudget(Settings):
    epochs: PositiveInt
    min_epoch_steps: NonNegativeInt = 0  # an epoch of fewer steps repeats the clips to have these
    boost: bool = False


class DatasetPretraining(Settings):
    weights: Weights = "imagenet"
    boost: PositiveFloat = 1.0  # multiplies the rate where the grid's budget is a short one
    augment: Augmentation = Augmentation()

    def boosted(
        self, settings: PretrainSettings, budget: PretrainBudget, encoder: EncoderSettings
    ) -> PretrainSettings:
        """With the rates at which this encoder is trained."""
        settings = settings.model_copy(update=_RELEASED_RATES if encoder.released_recipe else {})
        rate = settings.learning_rate * ((encoder.boost or self.boost) if budget.boost else 1)
        return settings.model_copy(update={"learning_rate": rate})

    def augmented(self, encoder: EncoderSettings) -> EncoderSettings:
        """The keys that the encoder's own `augment` sets take the place of the dataset's."""
        usual = Augmentation() if encoder.released_recipe else self.augment
        augment = usual.model_copy(update=encoder.augment.model_dump(exclude_unset=True))
        return encoder.model_copy(update={"augment": augment})
