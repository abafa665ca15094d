"""Saves and restores the state of a training between two steps."""

import json
from pathlib import Path
from typing import Any

from safetensors import SafetensorError, safe_open
from safetensors.torch import load, save_file
from torch import Tensor

from foac.core.progress import warn
from foac.core.storage.files import atomic


def save_checkpoint(path: Path, state: dict[str, Tensor], history: list[Any]) -> None:
    """`history` has an item for each finished epoch or step."""
    tensors = {name: value.cpu().contiguous() for name, value in state.items()}
    with atomic(path) as draft:
        save_file(tensors, draft, {"history": json.dumps(history)})


def restore_checkpoint(path: Path, state: dict[str, Tensor]) -> list[Any]:
    """If there is a checkpoint, fill the tensors of `state` from it, and return its history."""
    if not path.exists():
        return []
    try:
        with safe_open(path, "pt") as file:
            history = json.loads(file.metadata()["history"])
        tensors = load(path.read_bytes())  # Windows can't replace a file that stays mapped
    except SafetensorError:
        warn(f"{path} is damaged, so training starts again")
        return []
    for name, tensor in state.items():
        tensor.copy_(tensors[name])
    return history
