"""An encoder's file: its weights, with all that rebuilds it and no download."""

from pathlib import Path
from typing import Any

from torch import Tensor

from foac.audio.logmel import FrontEnd
from foac.core.compute.devices import device
from foac.core.settings import parse
from foac.core.storage.tensor_files import (
    as_arrays,
    as_tensors,
    read_tensors,
    state_of,
    write_tensors,
)
from foac.encoders.base import Encoder
from foac.encoders.inputs import match_rate, normalise_peaks
from foac.encoders.narrow import guard_narrow_convolutions
from foac.encoders.registry import encoder_kind, encoder_settings

FORMAT_VERSION = 1


def describe(encoder: Encoder) -> dict[str, Any]:
    optional = {"unit_peak": encoder.normalises_peaks, "revision": encoder.hub_commit}
    return {
        "settings": encoder.settings.model_dump(),
        "config": encoder.config,
        "front_end": encoder.front_end.model_dump(),
    } | {key: value for key, value in optional.items() if value}


def rebuild(about: dict[str, Any], state: dict[str, Tensor] | None = None) -> Encoder:
    """The reverse of `describe`. Without `state`, the weights are yet to be loaded."""
    settings = encoder_settings(about["settings"], "encoder")
    front_end = parse(FrontEnd, about["front_end"], "front_end")
    encoder = encoder_kind(settings.backbone, "encoder")(settings, front_end, about["config"])
    encoder.hub_commit = about.get("revision")
    if about.get("unit_peak"):  # one that was stored without it keeps the levels that it had
        normalise_peaks(encoder)
    match_rate(encoder)
    guard_narrow_convolutions(encoder)
    if state is not None:
        encoder.load_state_dict(state)
    return encoder.to(device()).eval()


def save_encoder(encoder: Encoder, path: Path) -> None:
    write_tensors(path, "encoder", FORMAT_VERSION, describe(encoder), as_arrays(state_of(encoder)))


def load_encoder(path: Path) -> Encoder:
    about, arrays = read_tensors(path, "encoder", FORMAT_VERSION)
    return rebuild(about, as_tensors(arrays))
