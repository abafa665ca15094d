"""Versioned files of tensors with a description, as safetensors. Nothing is pickled."""

import hashlib
import json
from operator import attrgetter
from pathlib import Path
from typing import Any

import torch
from safetensors import SafetensorError, safe_open
from safetensors.torch import save
from torch import Tensor, nn

from foac.core.errors import FoacError
from foac.core.files import atomic

_KEY = "foac"  # one key, because safetensors writes several in an order that varies between runs
_CHECKSUM = "sha256"  # of the rest of the description, and of the tensors


def nested(prefix: str, tensors: dict[str, Tensor]) -> dict[str, Tensor]:
    return {f"{prefix}/{name}": value for name, value in tensors.items()}


def under(prefix: str, tensors: dict[str, Tensor]) -> dict[str, Tensor]:
    """The reverse of `nested`."""
    start = f"{prefix}/"
    return {name[len(start) :]: value for name, value in tensors.items() if name.startswith(start)}


def write_tensors(
    path: Path, kind: str, version: int, about: dict[str, Any], tensors: dict[str, Tensor]
) -> None:
    header = {"kind": kind, "format_version": version} | about
    plain = {name: value.detach().cpu().contiguous().clone() for name, value in tensors.items()}
    header[_CHECKSUM] = checksum(header, plain)
    content = save(plain, {_KEY: json.dumps(header)})
    with atomic(path) as draft:
        draft.write_bytes(content)


def read_tensors(path: Path, kind: str, newest: int) -> tuple[dict[str, Any], dict[str, Tensor]]:
    """The description and the tensors of a file of this kind, up to this format version."""
    if not path.is_file():
        raise FoacError(f"{path}: no such {kind} file")
    try:
        with safe_open(path, "pt") as file:
            about = json.loads((file.metadata() or {})[_KEY])
            found, version = about["kind"], int(about["format_version"])
            if found != kind:
                raise FoacError(f"{path}: is foac's {found} file, not its {kind} file")
            if version > newest:
                raise FoacError(
                    f"{path}: has format version {version}, and this foac reads up to {newest}. "
                    "Upgrade foac"
                )
            tensors = {name: file.get_tensor(name).clone() for name in file.keys()}  # noqa: SIM118
    except (SafetensorError, KeyError, TypeError, ValueError):
        raise FoacError(f"{path}: is not a foac {kind} file, or is damaged") from None
    stated = about.pop(_CHECKSUM, None)
    if _ends_blank(path) if stated is None else stated != checksum(about, tensors):
        raise FoacError(f"{path}: is damaged. Restore a copy, or make it again")
    return about, tensors


def checksum(header: dict[str, Any], tensors: dict[str, Tensor]) -> str:
    """A hash of a description and its tensors."""
    digest = hashlib.sha256(json.dumps(header).encode())
    for name, value in sorted(tensors.items()):
        digest.update(json.dumps([name, str(value.dtype), list(value.shape)]).encode())
        if value.numel():
            digest.update(value.contiguous().flatten().view(torch.uint8).numpy().data)
    return digest.hexdigest()


def _ends_blank(path: Path) -> bool:
    """For files with no checksum. A copy that was broken off often ends in zeros."""
    with path.open("rb") as file:
        file.seek(path.stat().st_size * 3 // 4)
        return not file.read().strip(b"\0")


def state_of(module: nn.Module) -> dict[str, Tensor]:
    """A module's state in the form that safetensors stores."""
    return {name: value.detach().cpu().contiguous() for name, value in module.state_dict().items()}


def to_stored(value: object, keys: dict[str, str]) -> dict[str, Any]:
    """An object's fields under their stored names. `keys` maps each stored name to its field."""
    return {key: attrgetter(field)(value) for key, field in keys.items()}


def from_stored(stored: dict[str, Any], keys: dict[str, str]) -> dict[str, Any]:
    """The reverse of `to_stored`: the arguments that make the object again."""
    return {keys[key]: value for key, value in stored.items()}
