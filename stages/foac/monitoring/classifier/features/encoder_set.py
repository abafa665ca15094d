"""A classifier's encoders as its file has them. `encoders.py` loads them, with torch."""

import functools
import os
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from foac.core.errors import FoacError
from foac.core.storage.tensor_files import Arrays, as_arrays, state_of
from foac.methods.exports import Descriptions, ExportedMethod

if TYPE_CHECKING:
    from foac.encoders.base import Encoder

DEFAULT, DEFAULT_RATE_HZ = "imagenet18,whisper_tiny", 16_000


@dataclass(frozen=True)
class EncoderSet:
    """They are loaded only when they are first needed."""

    descriptions: Descriptions
    weights: dict[str, Arrays]  # by encoder; those of the hub may be left out
    method: ExportedMethod | None  # if the encoder is an export's
    fingerprint: str

    @functools.cached_property
    def parts(self) -> dict[str, "Encoder"]:
        from foac.encoders.hub import LATEST
        from foac.monitoring.classifier.features.encoders import fingerprint_of, load_parts

        parts = load_parts(self.descriptions, self.weights)
        if (found := fingerprint_of(parts)) != self.fingerprint:
            # A file with no revision was enrolled on `main`, which may have moved past the pin.
            found = fingerprint_of(parts := load_parts(self.descriptions, self.weights, LATEST))
        self.require(found, "the encoder that was loaded")
        return parts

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


def find_encoders(encoder: str | os.PathLike[str] | None) -> EncoderSet:
    """Loads those that `--encoder` names."""
    from foac.monitoring.classifier.features.encoders import find_parts, fingerprint_of

    text = DEFAULT if encoder is None else os.fspath(encoder)
    descriptions, weights, method, parts = find_parts(text)
    encoders = EncoderSet(descriptions, weights, method, fingerprint_of(parts))
    vars(encoders)["parts"] = parts
    return encoders
