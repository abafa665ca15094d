"""Versioned files of tensors with a description, as safetensors. Nothing is pickled.

They are read as numpy's arrays, so that opening a classifier does not wait for torch.
"""

import hashlib
import json
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from pydantic import BaseModel, ConfigDict, Field
from safetensors import SafetensorError, safe_open
from safetensors.numpy import save

from foac.core.errors import FoacError
from foac.core.storage.files import atomic

if TYPE_CHECKING:
    from torch import Tensor, nn

T = TypeVar("T")
Arrays = dict[str, np.ndarray]
_KEY = "foac"  # one key, because safetensors writes several in an order that varies between runs
_CHECKSUM = "sha256"  # of the rest of the description, and of the tensors


class Header(BaseModel):
    """A part of a file's description. Its fields' names and order are stored, so they stay."""

    model_config = ConfigDict(from_attributes=True)


def omitted_if_none() -> Any:
    """For a field that a file has only where it is set."""
    return Field(default=None, exclude_if=lambda value: value is None)


def nested(prefix: str, tensors: dict[str, T]) -> dict[str, T]:
    return {f"{prefix}/{name}": value for name, value in tensors.items()}


def under(prefix: str, tensors: dict[str, T]) -> dict[str, T]:
    """The reverse of `nested`."""
    start = f"{prefix}/"
    return {name[len(start) :]: value for name, value in tensors.items() if name.startswith(start)}


def write_tensors(
    path: Path, kind: str, version: int, about: dict[str, Any], tensors: Arrays
) -> None:
    header = {"kind": kind, "format_version": version} | about
    plain = {name: np.asarray(value, order="C") for name, value in tensors.items()}
    header[_CHECKSUM] = checksum(header, plain)
    content = save(plain, {_KEY: json.dumps(header)})
    with atomic(path) as draft:
        draft.write_bytes(content)


def read_tensors(path: Path, kind: str, newest: int) -> tuple[dict[str, Any], Arrays]:
    """The description and the tensors of a file of this kind, up to this format version."""
    if not path.is_file():
        raise FoacError(f"{path}: no such {kind} file")
    try:
        with safe_open(path, "np") as file:
            about = json.loads((file.metadata() or {})[_KEY])
            found, version = about["kind"], int(about["format_version"])
            if found != kind:
                raise FoacError(f"{path}: is foac's {found} file, not its {kind} file")
            if version > newest:
                raise FoacError(
                    f"{path}: has format version {version}, and this foac reads up to {newest}. "
                    "Upgrade foac"
                )
            names = file.keys()
            if any(file.get_slice(name).get_dtype() == "BF16" for name in names):
                _bfloat16()
            tensors = {name: file.get_tensor(name) for name in names}
    except (SafetensorError, KeyError, TypeError, ValueError):
        raise FoacError(f"{path}: is not a foac {kind} file, or is damaged") from None
    stated = about.pop(_CHECKSUM, None)
    if _ends_blank(path) if stated is None else stated != checksum(about, tensors):
        raise FoacError(f"{path}: is damaged. Restore a copy, or make it again")
    return about, tensors


def checksum(header: dict[str, Any], tensors: Arrays) -> str:
    """A hash of a description and its tensors."""
    digest = hashlib.sha256(json.dumps(header).encode())
    for name, value in sorted(tensors.items()):
        digest.update(json.dumps([name, f"torch.{value.dtype}", list(value.shape)]).encode())
        digest.update(value.ravel().view(np.uint8).data)
    return digest.hexdigest()


def _ends_blank(path: Path) -> bool:
    """For files with no checksum. A copy that was broken off often ends in zeros."""
    with path.open("rb") as file:
        file.seek(path.stat().st_size * 3 // 4)
        return not file.read().strip(b"\0")


def state_of(module: "nn.Module") -> dict[str, "Tensor"]:
    """A module's state in the form that safetensors stores."""
    return {name: value.detach().cpu().contiguous() for name, value in module.state_dict().items()}


def _bfloat16() -> type:
    """numpy knows it only after this import, which is slow."""
    import ml_dtypes

    return ml_dtypes.bfloat16


def as_arrays(tensors: dict[str, "Tensor"]) -> Arrays:
    import torch

    return {
        name: value.view(torch.int16).cpu().numpy().view(_bfloat16())
        if value.dtype == torch.bfloat16
        else value.numpy(force=True)
        for name, value in tensors.items()
    }


def as_tensors(arrays: Arrays) -> dict[str, "Tensor"]:
    import torch

    return {
        name: torch.from_numpy(value.view(np.int16)).view(torch.bfloat16)
        if value.dtype.name == "bfloat16"
        else torch.from_numpy(value)
        for name, value in arrays.items()
    }
