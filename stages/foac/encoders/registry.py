"""Finding an encoder's kind by name. There is no list: a kind is a module in `backbones`."""

from typing import Any

import foac.encoders.backbones
from foac.audio.logmel import FrontEnd
from foac.core.devices import device
from foac.core.errors import FoacError
from foac.core.plugins import find_plugin
from foac.core.settings import parse
from foac.encoders.base import Encoder, EncoderSettings, Weights
from foac.encoders.levels import hears_level, normalise_peaks


def encoder_kind(backbone: str, key: str) -> type[Encoder]:
    return find_plugin(foac.encoders.backbones, backbone, "ENCODER", Encoder, key)


def encoder_settings(entry: Any, key: str) -> EncoderSettings:
    """`entry` holds the settings. Its key `backbone` names the module."""
    if not isinstance(entry, dict):
        raise FoacError(f"{key}: should be a block of keys ({{}} for none), but is {entry!r}")
    kind = encoder_kind(str(entry.get("backbone", EncoderSettings().backbone)), key)
    settings = parse(kind.Settings, entry, key)
    if not (settings.frozen or kind.reads_features):
        raise FoacError(f"{key}: an encoder with a front end of its own must be `frozen`")
    return settings


def new_encoder(
    settings: EncoderSettings, front_end: FrontEnd, weights: Weights = "imagenet"
) -> Encoder:
    """With its published weights, unless it is to be trained from scratch."""
    config: dict[str, Any] | None = {} if weights == "scratch" and not settings.frozen else None
    encoder = encoder_kind(settings.backbone, "backbone")(settings, front_end, config)
    if hears_level(encoder.front):
        normalise_peaks(encoder)
    return encoder.to(device()).eval()
