"""What every encoder offers: from windows of audio to a spectrogram, and on through its layers."""

from pathlib import Path
from typing import Any, ClassVar, Generic, Literal, TypeVar

import torch
from pydantic import Field, PositiveFloat
from torch import Tensor, nn

from foac.audio.logmel import FrontEnd, LogMel
from foac.core.compute.devices import device
from foac.core.settings import Settings
from foac.encoders.augmentation import Augmentation

Weights = Literal["scratch", "imagenet"]


class EncoderSettings(Settings):
    backbone: str = "timm"
    frozen: bool = False  # keep the published weights, whatever the dataset
    loss: Literal["joint", "cross_entropy"] = "joint"
    # Only pre-training reads the rest, so files don't hold them.
    augment: Augmentation = Field(default=Augmentation(), exclude=True)
    weights: Weights | None = Field(default=None, exclude=True)  # in place of the dataset's
    boost: PositiveFloat | None = Field(default=None, exclude=True)  # likewise
    # As AIFP's code: SGD at its constant rates, no augmentation, and both banks learnt afterwards.
    released_recipe: bool = Field(default=False, exclude=True)

    def local_path(self) -> Path | None:
        """The user's file or folder that the weights come from, if they come from one."""
        return None

    def local_digest(self) -> str | None:
        """A hash of what is read from there, so that a change of it can be noticed."""
        return None


SettingsT = TypeVar("SettingsT", bound=EncoderSettings)


class Encoder(nn.Module, Generic[SettingsT]):
    """Subclass this in `backbones/NAME.py`, and set `ENCODER` there to the subclass."""

    Settings: ClassVar[type[EncoderSettings]] = EncoderSettings
    reads_features: ClassVar[bool] = True  # False if it replaces `front` with one of its own

    def __init__(
        self, settings: SettingsT, front_end: FrontEnd, config: dict[str, Any] | None = None
    ) -> None:
        """With no `config`, fetch the published weights. With one, stored weights will follow."""
        super().__init__()
        self.settings, self.front_end = settings, front_end
        self.config = config or {}  # whatever rebuilds the network without a download
        self.front: nn.Module = LogMel(front_end)
        self.normalises_peaks = False  # set by `inputs.normalise_peaks`
        self.hub_commit: str | None = None  # that its published weights came from
        self.own_rate_hz: int | None = None  # if its own `front` needs one, windows are resampled
        self.fingerprinted: Any = None  # whatever shapes its output, beside weights and `front_end`
        self.export_obstacle: str | None = None  # why `foac export` can't write it as ONNX

    def layers(self, spectrograms: Tensor) -> list[Tensor]:
        """Each layer's output, as (clips, channels, bands, steps)."""
        raise NotImplementedError

    def forward(self, spectrograms: Tensor) -> Tensor:
        """The last layer: the feature map that the paper's methods read."""
        return self.layers(spectrograms)[-1].float()

    @torch.no_grad()
    def width(self) -> int:
        """The channels of the feature map."""
        training = self.training
        silence = torch.zeros(1, self.front_end.sample_rate_hz).to(device())
        width = self.eval()(self.front(silence)).shape[1]
        self.train(training)
        return width
