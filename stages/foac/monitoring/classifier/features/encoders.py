"""Loads a classifier's encoders: from the hub, a folder, an ONNX file or a pipeline's export."""

import copy
import functools
import hashlib
import json
from pathlib import Path
from typing import Any

from foac.audio.logmel import FrontEnd
from foac.core.errors import FoacError
from foac.core.storage.files import fingerprint
from foac.core.storage.tensor_files import Arrays, as_arrays, as_tensors, state_of
from foac.encoders.base import Encoder
from foac.encoders.catalogue import NAMED_ENCODERS
from foac.encoders.registry import encoder_settings, new_encoder
from foac.encoders.storage import describe, rebuild
from foac.encoders.words import entry_of, is_export, words_of
from foac.methods.exports import Descriptions, ExportedMethod, read_export

_FRONT_END = ("sample_rate_hz", "bands", "frame_ms", "hop_ms", "floor")  # of a fingerprint
Parts = dict[str, Encoder]


def find_parts(text: str) -> tuple[Descriptions, dict[str, Arrays], ExportedMethod | None, Parts]:
    """From an export's file, or else from names, folders and ONNX files, separated by commas."""
    if is_export(text):
        descriptions, weights, method = read_export(Path(text).expanduser())
        parts = load_parts(descriptions, weights)
    else:
        parts, weights, method = {}, {}, None
        for number, word in enumerate(words_of(text), 1):
            name = word if word in NAMED_ENCODERS else f"part{number}"
            if not (settings := encoder_settings(entry := entry_of(word), word)).frozen:
                raise FoacError(f"encoder: '{word}' would need training. Give a pipeline's export")
            if settings.local_path():
                parts[name] = new_encoder(settings, None)
                weights[name] = as_arrays(state_of(parts[name]))
            else:
                parts[name] = _fetch(json.dumps(entry), None)
        descriptions = {name: describe(part) for name, part in parts.items()}
    return descriptions, weights, method, parts


def load_parts(
    descriptions: Descriptions, weights: dict[str, Arrays], unstated: str | None = None
) -> Parts:
    """`unstated` is the hub's revision for a description that has none; by default, the pinned."""
    parts = {}
    for name, about in descriptions.items():
        if name in weights:
            # A copy, since transformers writes into the config that it is given.
            parts[name] = rebuild(copy.deepcopy(about), as_tensors(weights[name]))
        else:
            revision = about.get("revision", unstated)
            settings = about["settings"] | ({"revision": revision} if revision else {})
            try:
                parts[name] = _fetch(json.dumps(settings), json.dumps(about["front_end"]))
            except FoacError as error:
                raise FoacError(
                    f"{str(error).splitlines()[0]}\nThis classifier's file lacks its encoder, "
                    "which must be downloaded from huggingface.co. Connect once, or have the file "
                    "saved where it works, with `foac update FILE --with-encoder`"
                ) from None
    return parts


@functools.lru_cache(maxsize=4)
def _fetch(settings: str, front_end: str | None) -> Encoder:
    """From JSON. With no front end, the encoder takes windows at its own sample rate."""
    kind = encoder_settings(json.loads(settings), "encoder")
    return new_encoder(kind, FrontEnd(**json.loads(front_end)) if front_end else None)


def fingerprint_of(parts: Parts) -> str:
    """Of the weights, or an ONNX model's graph, and the front end's settings.

    Not of the weights' names, which a library may change, nor of tables that a front end computes,
    whose last bits differ between machines.
    """
    described: list[Any] = []
    for part in parts.values():
        weights = [v for name, v in state_of(part).items() if "front" not in name.split(".")]
        digests = sorted(hashlib.sha256(v.half().numpy().tobytes()).hexdigest() for v in weights)
        described.append([digests, [getattr(part.front_end, key) for key in _FRONT_END]])
        inner = [module for module in part.modules() if isinstance(module, Encoder)]
        if any(encoder.normalises_peaks for encoder in inner):
            described.append(["unit_peak"])
        described += [encoder.fingerprinted for encoder in inner if encoder.fingerprinted]
    return fingerprint(described)
