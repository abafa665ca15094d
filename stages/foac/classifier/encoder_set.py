"""A classifier's encoders as its file has them. `encoders.py` loads them, with torch."""

import functools
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from foac.core.errors import FoacError
from foac.core.tensor_files import Arrays, as_arrays, state_of
from foac.methods.exports import Descriptions, ExportedMethod

if TYPE_CHECKING:
    from foac.encoders.base import Encoder


@dataclass(frozen=True)
class EncoderSet:
    """They are loaded only when they are first needed."""

    descriptions: Descriptions
    weights: dict[str, Arrays]  # by encoder; those of the hub may be left out
    method: ExportedMethod | None  # if the encoder is an export's
    fingerprint: str

    @functools.cached_property
    def parts(self) -> dict[str, "Encoder"]:
        from foac.classifier.encoders import load_parts

        return load_parts(self)

    @property
    def is_loaded(self) -> bool:
        return "parts" in vars(self)

    def __reduce__(self) -> tuple[Any, ...]:
        """A worker loads the networks itself, on its own device."""
        return EncoderSet, (self.descriptions, self.weights, self.method, self.fingerprint)

    @property
    def rate_hz(self) -> int:
        """The highest of the encoders' sample rates. The others get their windows resampled."""
        return max(about["front_end"]["sample_rate_hz"] for about in self.descriptions.values())

    def require(self, found: str, what: str) -> None:
        if found != self.fingerprint:
            raise FoacError(
                f"{what} (fingerprint {found}) is not the one that this classifier was enrolled "
                f"with ({self.fingerprint}). Enrol the examples again"
            )

    def with_weights(self, other: "EncoderSet | None" = None) -> "EncoderSet":
        """A copy that needs no hub. `other`, if given, is the same encoder and has the weights."""
        states = (as_arrays(state_of(part)) for part in (other or self).parts.values())
        return replace(self, weights=dict(zip(self.descriptions, states, strict=True)))
