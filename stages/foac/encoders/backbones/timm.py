"""A convolutional image network from timm, on log-Mel spectrograms. The paper's is ResNet18."""

import functools
from typing import Any

import torch
from pydantic import PositiveInt
from torch import Tensor, nn

from foac.audio.logmel import FrontEnd
from foac.core.errors import FoacError
from foac.encoders.base import Encoder
from foac.encoders.hub import HubSettings, load_from_hub

_ON_HUB = "hf-hub:"  # starts the name of a model that timm does not list
# A frozen network learns no scale for its input. These bring log-Mels to about that of images.
_LOG_MEL_CENTRE, _LOG_MEL_SPREAD = -4.0, 4.5


class TimmSettings(HubSettings):
    model: str = "resnet18.a1_in1k"
    depth: PositiveInt | None = None  # keep only this many stages, the stem included


class Timm(Encoder[TimmSettings]):
    Settings = TimmSettings

    def __init__(
        self, settings: TimmSettings, front_end: FrontEnd, config: dict[str, Any] | None = None
    ) -> None:
        super().__init__(settings, front_end, config)
        self.band_norm = None if settings.frozen else nn.BatchNorm1d(front_end.bands)
        network, self.hub_commit = _create(settings, pretrained=config is None)
        self.network = network
        if not settings.frozen and list(network)[2:4] == ["act1", "maxpool"]:
            # ReLU and max-pooling commute, and pooling first leaves ReLU a quarter of the values.
            network["act1"], network["maxpool"] = network["maxpool"], nn.ReLU()
        self.to(memory_format=torch.channels_last)  # type: ignore[call-overload]

    def layers(self, spectrograms: Tensor) -> list[Tensor]:
        if self.band_norm is None:
            images = (spectrograms[:, None] - _LOG_MEL_CENTRE) / _LOG_MEL_SPREAD
        else:
            images = self.band_norm(spectrograms)[:, None]
        return self.network(images)


def _create(settings: TimmSettings, pretrained: bool) -> tuple[Any, str | None]:
    """The network, and the hub's commit if its weights came from there."""
    import timm

    stages: Any = {"out_indices": tuple(range(settings.depth))} if settings.depth else {}
    create: Any = functools.partial(
        timm.create_model,
        pretrained=pretrained,
        in_chans=1,
        num_classes=0,
        features_only=True,
        **stages,
    )

    def at(revision: str) -> Any:
        if settings.model.startswith(_ON_HUB):
            return create(f"{_ON_HUB}{repo}@{revision}")
        return create(settings.model, pretrained_cfg_overlay={"hf_hub_id": f"{repo}@{revision}"})

    try:
        repo, _, named = (_hub_id(settings.model) if pretrained else "").partition("@")
        if repo:
            return load_from_hub(repo, settings.revision or named or None, at)
        return create(settings.model), None
    except Exception as error:  # timm and the hub's client have many kinds of failure
        remedy = "Check its name and depth, and connect to huggingface.co once"
        if pretrained and not settings.frozen:
            remedy += ", or set the dataset's `pretrain.weights` to scratch"
        raise FoacError(
            f"the timm model {settings.model} can't be loaded: {error}\n{remedy}"
        ) from None


def _hub_id(model: str) -> str:
    """OWNER/NAME, perhaps with @REVISION. It is empty if the weights are not on the hub."""
    import timm

    if model.startswith(_ON_HUB):
        return model.removeprefix(_ON_HUB)
    return getattr(timm.get_pretrained_cfg(model), "hf_hub_id", None) or ""


ENCODER = Timm
