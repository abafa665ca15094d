"""Finding an encoder's kind by name. There is no list: a kind is a module in `backbones`."""

from typing import Any

import foac.encoders.backbones
from foac.audio.logmel import FrontEnd
from foac.core.compute.devices import device
from foac.core.errors import FoacError
from foac.core.plugins import find_plugin
from foac.core.progress import warn
from foac.core.settings import parse
from foac.encoders.augmentation import Augmentation
from foac.encoders.base import Encoder, EncoderSettings, Weights
from foac.encoders.inputs import hears_level, match_rate, normalise_peaks
from foac.encoders.narrow import guard_narrow_convolutions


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
    if settings.frozen and settings.augment != Augmentation():
        raise FoacError(f"{key}.augment: is for pre-training, but this encoder is frozen")
    return settings


def new_encoder(
    settings: EncoderSettings, front_end: FrontEnd | None, weights: Weights = "imagenet"
) -> Encoder:
    """With its published weights, unless it is to be trained from scratch.

    With no `front_end`, it takes windows at its own sample rate.
    """
    config: dict[str, Any] | None = {} if weights == "scratch" and not settings.frozen else None
    encoder = encoder_kind(settings.backbone, "backbone")(settings, front_end or FrontEnd(), config)
    if (own_hz := encoder.own_rate_hz) and front_end is None:
        encoder.front_end = parse(FrontEnd, {"sample_rate_hz": own_hz}, "encoder")
    elif own_hz and own_hz > (given_hz := encoder.front_end.sample_rate_hz):
        warn(
            f"{getattr(settings, 'model', settings.backbone)} hears up to {own_hz / 2:g} Hz, but "
            f"the clips hold nothing above {given_hz / 2:g} Hz. If your audio does, set "
            f"features.sample_rate_hz to {own_hz}"
        )
    if hears_level(encoder.front):
        normalise_peaks(encoder)
    match_rate(encoder)
    guard_narrow_convolutions(encoder)
    return encoder.to(device()).eval()
