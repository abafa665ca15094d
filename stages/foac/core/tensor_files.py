"""Versioned files of tensors with a description, as safetensors. Nothing is pickled."""

import json
from operator import attrgetter
from pathlib import Path
from typing import Any

from safetensors import SafetensorError, safe_open
from safetensors.torch import save_file
from torch import Tensor, nn

from foac.core.errors import FoacError
from foac.core.files import atomic

_KEY = "foac"  # one key, because safetensors writes several in an order that varies between runs


def nested(prefix: str, tensors: dict[str, Tensor]) -> dict[str, Tensor]:
    return {f"{prefix}/{name}": value for name, value in tensors.items()}


def under(prefix: str, tensors: dict[str, Tensor]) -> dict[str, Tensor]:
    """The reverse of `nested`."""
    start = f"{prefix}/"
    return {name[len(start) :]: value for name, value in tensors.items() if name.startswith(start)}


def write_tensors(
    path: Path, kind: str, version: int, about: dict[str, Any], tensors: dict[str, Tensor]
) -> None:
    header = json.dumps({"kind": kind, "format_version": version} | about)
    plain = {name: value.detach().cpu().contiguous().clone() for name, value in tensors.items()}
    with atomic(path) as draft:
        draft.touch()
        mode = draft.stat().st_mode  # safetensors would leave it readable by its owner alone
        save_file(plain, draft, {_KEY: header})
        draft.chmod(mode)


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
            return about, {name: file.get_tensor(name).clone() for name in file.keys()}  # noqa: SIM118
    except (SafetensorError, KeyError, TypeError, ValueError):
        raise FoacError(f"{path}: is not a foac {kind} file, or is damaged") from None


def state_of(module: nn.Module) -> dict[str, Tensor]:
    """A module's state in the form that safetensors stores."""
    return {name: value.detach().cpu().contiguous() for name, value in module.state_dict().items()}


def to_stored(value: object, keys: dict[str, str]) -> dict[str, Any]:
    """An object's fields under their stored names. `keys` maps each stored name to its field."""
    return {key: attrgetter(field)(value) for key, field in keys.items()}


def from_stored(stored: dict[str, Any], keys: dict[str, str]) -> dict[str, Any]:
    """The reverse of `to_stored`: the arguments that make the object again."""
    return {keys[key]: value for key, value in stored.items()}
