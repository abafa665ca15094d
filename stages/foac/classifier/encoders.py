"""Loads a classifier's encoders: from the hub, a folder, or a pipeline run's export."""

import functools
import hashlib
import json
import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from foac.audio.logmel import FrontEnd
from foac.core.errors import FoacError
from foac.core.files import fingerprint
from foac.core.settings import suggest
from foac.core.tensor_files import state_of
from foac.encoders.base import Encoder
from foac.encoders.catalogue import NAMED_ENCODERS
from foac.encoders.hub import LATEST
from foac.encoders.registry import encoder_settings, new_encoder
from foac.encoders.storage import describe, rebuild
from foac.methods.exports import Descriptions, ExportedMethod, Tensors, read_export

DEFAULT = "imagenet18,whisper_tiny"
_FRONT_END = ("sample_rate_hz", "bands", "frame_ms", "hop_ms", "floor")  # of a fingerprint
# ResNet18's last stage costs a quarter of the time, and adds nothing without base classes.
_ENROLMENT_CUTS = {"imagenet18": {"depth": 4}}


@dataclass(frozen=True)
class EncoderSet:
    """A classifier's encoders. They are loaded only when audio is first read."""

    descriptions: Descriptions
    weights: dict[str, Tensors]  # by encoder; those of the hub may be left out
    method: ExportedMethod | None  # if the encoder is an export's
    fingerprint: str

    @functools.cached_property
    def parts(self) -> dict[str, Encoder]:
        parts = _load(self.descriptions, self.weights)
        if (found := _fingerprint(parts)) != self.fingerprint:
            # A file with no revision was enrolled on `main`, which may have moved past the pin.
            parts = _load(self.descriptions, self.weights, unstated=LATEST)
            found = _fingerprint(parts)
        self.require(found, "the encoder that was loaded")
        return parts

    @property
    def rate_hz(self) -> int:
        return next(iter(self.descriptions.values()))["front_end"]["sample_rate_hz"]

    def require(self, found: str, what: str) -> None:
        if found != self.fingerprint:
            raise FoacError(
                f"{what} (fingerprint {found}) is not the one that this classifier was enrolled "
                f"with ({self.fingerprint}). Enrol the examples again"
            )

    def with_weights(self, other: "EncoderSet | None" = None) -> "EncoderSet":
        """A copy that needs no hub. `other`, if given, is the same encoder and has the weights."""
        states = map(state_of, (other or self).parts.values())
        return replace(self, weights=dict(zip(self.descriptions, states, strict=True)))


def find_encoders(encoder: str | os.PathLike[str] | None) -> EncoderSet:
    """From an export's file, or else from names and Whisper folders, separated by commas."""
    text = DEFAULT if encoder is None else os.fspath(encoder)
    if (path := Path(text).expanduser()).is_file():
        descriptions, weights, method = read_export(path)
        parts = _load(descriptions, weights)
    else:
        parts, weights, method = {}, {}, None
        for number, word in enumerate([text] if path.is_dir() else text.split(","), 1):
            folder, word = Path(word.strip()).expanduser(), word.strip()
            name = word if word in NAMED_ENCODERS else f"part{number}"
            if word not in NAMED_ENCODERS and (folder / "config.json").is_file():
                entry = {"backbone": "whisper", "model": str(folder)}
                parts[name] = new_encoder(encoder_settings(entry, word), FrontEnd())
                weights[name] = state_of(parts[name])
            else:
                parts[name] = _fetch(json.dumps(_hub_entry(word)), "{}")
        descriptions = {name: describe(part) for name, part in parts.items()}
    encoders = EncoderSet(descriptions, weights, method, _fingerprint(parts))
    vars(encoders)["parts"] = parts  # already loaded
    return encoders


def _load(
    descriptions: Descriptions, weights: dict[str, Tensors], unstated: str | None = None
) -> dict[str, Encoder]:
    """`unstated` is the hub's revision for a description that has none; by default, the pinned."""
    parts = {}
    for name, about in descriptions.items():
        if name in weights:
            parts[name] = rebuild(about, weights[name])
        else:
            revision = about.get("revision", unstated)
            settings = about["settings"] | ({"revision": revision} if revision else {})
            parts[name] = _fetch(json.dumps(settings), json.dumps(about["front_end"]))
    return parts


def _hub_entry(word: str) -> dict[str, Any]:
    if word in NAMED_ENCODERS:
        return NAMED_ENCODERS[word] | _ENROLMENT_CUTS.get(word, {})
    if word.startswith("timm/"):
        return {"model": word.removeprefix("timm/"), "frozen": True}
    if "whisper" in word and word.count("/") == 1 and not Path(word).parent.exists():
        return {"backbone": "whisper", "model": word}
    raise FoacError(
        f"encoder: '{word}' is not an exported file, a folder with a Whisper model, or a name "
        f"on the hub such as timm/NAME or openai/whisper-small. {suggest(word, NAMED_ENCODERS)}"
    )


@functools.lru_cache(maxsize=4)
def _fetch(settings: str, front_end: str) -> Encoder:
    kind = encoder_settings(json.loads(settings), "encoder")
    return new_encoder(kind, FrontEnd(**json.loads(front_end)))


def _fingerprint(parts: dict[str, Encoder]) -> str:
    """Of the weights and the front end's settings.

    Not of the weights' names, which a library may change, nor of tables that a front end computes,
    whose last bits differ between machines.
    """
    described: list[Any] = []
    for part in parts.values():
        weights = [v for name, v in state_of(part).items() if "front" not in name.split(".")]
        digests = sorted(hashlib.sha256(v.half().numpy().tobytes()).hexdigest() for v in weights)
        described.append([digests, [getattr(part.front_end, key) for key in _FRONT_END]])
        if any(isinstance(inner, Encoder) and inner.normalises_peaks for inner in part.modules()):
            described.append(["unit_peak"])
    return fingerprint(described)
