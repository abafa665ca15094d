"""Where a classifier's encoders come from: the hub, a folder, or a pipeline run's export."""

import functools
import hashlib
import json
import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from torch import Tensor

from foac.audio.logmel import FrontEnd
from foac.core.compute import state_of
from foac.core.errors import FoacError
from foac.core.files import fingerprint
from foac.core.settings import suggest
from foac.core.tensor_files import nested, under
from foac.encoders.base import Encoder
from foac.encoders.registry import encoder_settings, new_encoder
from foac.encoders.storage import describe, rebuild
from foac.experiments.exports import read_export

DEFAULT = "imagenet18,whisper_tiny"
_FRONT_END = ("sample_rate_hz", "bands", "frame_ms", "hop_ms", "floor")  # of a fingerprint
_NAMED: dict[str, dict[str, Any]] = {
    # Its last stage costs a quarter of the time, and adds nothing without base classes.
    "imagenet18": {"model": "resnet18.a1_in1k", "frozen": True, "depth": 4},
    "whisper_tiny": {"backbone": "whisper", "model": "openai/whisper-tiny"},
    "whisper_base": {"backbone": "whisper", "model": "openai/whisper-base"},
}


@dataclass(frozen=True)
class Source:
    """Laid out as an export is. The weights of a part that the hub has may be left out."""

    about: dict[str, Any]  # `parts` and `fingerprint`; an export adds `method` and `seconds`
    tensors: dict[str, Tensor]

    @functools.cached_property
    def parts(self) -> dict[str, Encoder]:
        parts = {}
        for name, about in self.about["parts"].items():
            if state := under(f"parts/{name}", self.tensors):
                parts[name] = rebuild(about, state)
            else:
                parts[name] = _fetch(json.dumps(about["settings"]), json.dumps(about["front_end"]))
        if "fingerprint" in self.about:
            self.require(_fingerprint(parts), "the encoder that was loaded")
        return parts

    @property
    def rate_hz(self) -> int:
        return next(iter(self.about["parts"].values()))["front_end"]["sample_rate_hz"]

    def require(self, found: str, what: str) -> None:
        if found != (wanted := self.about["fingerprint"]):
            raise FoacError(
                f"{what} (fingerprint {found}) is not the one that this classifier was enrolled "
                f"with ({wanted}). Enrol the examples again"
            )

    def with_weights(self, other: "Source | None" = None) -> "Source":
        """Needing no hub. The weights come from `other` if it is given, and is the same encoder."""
        tensors = dict(self.tensors)
        for name, part in zip(self.about["parts"], (other or self).parts.values(), strict=True):
            tensors |= nested(f"parts/{name}", state_of(part))
        return replace(self, tensors=tensors)


def find_source(encoder: str | os.PathLike[str] | None) -> Source:
    """An export's file, or else names and Whisper folders, separated by commas."""
    text = DEFAULT if encoder is None else os.fspath(encoder)
    if (path := Path(text).expanduser()).is_file():
        about, tensors = read_export(path)
        about = {key: about[key] for key in ("parts", "method", "seconds")}
        parts = Source(about, tensors).parts
    else:
        parts, tensors = {}, {}
        for number, word in enumerate([text] if path.is_dir() else text.split(","), 1):
            folder, word = Path(word.strip()).expanduser(), word.strip()
            name = word if word in _NAMED else f"part{number}"
            if word not in _NAMED and (folder / "config.json").is_file():
                entry = {"backbone": "whisper", "model": str(folder)}
                parts[name] = new_encoder(encoder_settings(entry, word), FrontEnd())
                tensors |= nested(f"parts/{name}", state_of(parts[name]))
            else:
                parts[name] = _fetch(json.dumps(_hub_entry(word)), "{}")
        about = {"parts": {name: describe(part) for name, part in parts.items()}}
    source = Source(about | {"fingerprint": _fingerprint(parts)}, tensors)
    vars(source)["parts"] = parts  # already loaded
    return source


def _hub_entry(word: str) -> dict[str, Any]:
    if word in _NAMED:
        return _NAMED[word]
    if word.startswith("timm/"):
        return {"model": word.removeprefix("timm/"), "frozen": True}
    if "whisper" in word and word.count("/") == 1 and not Path(word).parent.exists():
        return {"backbone": "whisper", "model": word}
    raise FoacError(
        f"encoder: '{word}' is not an exported file, a folder with a Whisper model, or a name "
        f"on the hub such as timm/NAME or openai/whisper-small. {suggest(word, _NAMED)}"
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
    described = []
    for part in parts.values():
        weights = [v for name, v in state_of(part).items() if "front" not in name.split(".")]
        digests = sorted(hashlib.sha256(v.half().numpy().tobytes()).hexdigest() for v in weights)
        described.append([digests, [getattr(part.front_end, key) for key in _FRONT_END]])
    return fingerprint(described)
