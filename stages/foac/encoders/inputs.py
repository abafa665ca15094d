"""Gives an encoder's own front end its windows at one level and rate, whoever calls it.

The pipeline packs windows as 16-bit integers at full scale, while a classifier reads them at the
level of the recording. The built-in front ends ignore the level, but a user's may not.
"""

import functools
from collections.abc import Callable

import torch
import torchaudio
from torch import Tensor, nn

from foac.audio.logmel import LogMel
from foac.encoders.base import Encoder

# torchaudio's default filter, of 6 zero crossings, lets much of what it should cut fold back.
_ZERO_CROSSINGS, _ROLL_OFF = 64, 0.97


def hears_level(front: Callable[[Tensor], Tensor]) -> bool:
    return not (type(front) is LogMel or getattr(front, "ignores_level", False))


def normalise_peaks(encoder: Encoder) -> None:
    """From now on, each window reaches `encoder.front` with its largest sample at ±1."""
    _put_first(encoder, _unit_peak)
    encoder.normalises_peaks = True


def match_rate(encoder: Encoder) -> None:
    """From now on, windows at the rate of `encoder.front_end` reach `front` at its own rate."""
    from_hz, to_hz = encoder.front_end.sample_rate_hz, encoder.own_rate_hz
    if to_hz and to_hz != from_hz:
        _put_first(encoder, functools.partial(resample, from_hz=from_hz, to_hz=to_hz))


def resample(windows: Tensor, from_hz: int, to_hz: int) -> Tensor:
    """Of (clips, samples), on their device and in fp32. At one rate, they stay as they are."""
    with torch.autocast(windows.device.type, enabled=False):
        return torchaudio.functional.resample(windows, from_hz, to_hz, _ZERO_CROSSINGS, _ROLL_OFF)


def _put_first(encoder: Encoder, step: Callable[[Tensor], Tensor]) -> None:
    """Makes `step` the first that the front end takes."""
    front: Callable[[Tensor], Tensor] = encoder.front
    if isinstance(front, nn.Module):  # a wrapper would change the names of its stored weights
        front.register_forward_pre_hook(lambda _, arguments: step(*arguments), prepend=True)
    else:  # the subclass made `front` a method
        vars(encoder)["front"] = lambda windows: front(step(windows))


def _unit_peak(windows: Tensor) -> Tensor:
    return windows / windows.abs().amax(dim=-1, keepdim=True).clamp_min(1e-12)
