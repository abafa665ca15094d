"""Gives an encoder's own front end its windows at one level, whoever calls it.

The pipeline packs windows as 16-bit integers at full scale, while a classifier reads them at the
level of the recording. The built-in front ends ignore the level, but a user's may not.
"""

from collections.abc import Callable

from torch import Tensor, nn

from foac.audio.logmel import LogMel
from foac.encoders.base import Encoder


def hears_level(front: Callable[[Tensor], Tensor]) -> bool:
    return not (type(front) is LogMel or getattr(front, "ignores_level", False))


def normalise_peaks(encoder: Encoder) -> None:
    """From now on, each window reaches `encoder.front` with its largest sample at ±1."""
    front: Callable[[Tensor], Tensor] = encoder.front
    if isinstance(front, nn.Module):  # a wrapper would change the names of its stored weights
        front.register_forward_pre_hook(lambda _, arguments: _unit_peak(*arguments))
    else:  # the subclass made `front` a method
        vars(encoder)["front"] = lambda windows: front(_unit_peak(windows))
    encoder.normalises_peaks = True


def _unit_peak(windows: Tensor) -> Tensor:
    return windows / windows.abs().amax(dim=-1, keepdim=True).clamp_min(1e-12)
