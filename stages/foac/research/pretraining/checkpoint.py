"""Saves and restores the state of a training between two epochs."""

import json
from pathlib import Path

import torch
from safetensors import SafetensorError, safe_open
from safetensors.torch import load, save_file
from torch import nn

from foac.core.progress import warn
from foac.core.storage.files import atomic
from foac.core.storage.tensor_files import state_of

History = list[dict[str, float]]  # one row per finished epoch


def save_checkpoint(
    path: Path, model: nn.Module, optimiser: torch.optim.Optimizer, history: History
) -> None:
    tensors = {f"model/{name}": value for name, value in state_of(model).items()}
    for index, state in optimiser.state_dict()["state"].items():
        tensors |= {f"{index}/{name}": value.cpu().contiguous() for name, value in state.items()}
    with atomic(path) as draft:
        save_file(tensors, draft, {"history": json.dumps(history)})


def restore_checkpoint(path: Path, model: nn.Module, optimiser: torch.optim.Optimizer) -> History:
    """Load the checkpoint if there is one, and return the epochs that it covers."""
    if not path.exists():
        return []
    try:
        with safe_open(path, "pt") as file:
            history = json.loads(file.metadata()["history"])
        tensors = load(path.read_bytes())  # Windows can't replace a file that stays mapped
    except SafetensorError:
        warn(f"{path} is damaged, so training starts again")
        return []
    owners: dict[str, dict[str, torch.Tensor]] = {}
    for key, value in tensors.items():
        owner, name = key.split("/")
        owners.setdefault(owner, {})[name] = value
    model.load_state_dict(owners.pop("model"))
    parameters = [p for group in optimiser.param_groups for p in group["params"]]
    # The fused optimiser walks memory in order, so each moment needs its parameter's layout.
    state = {
        int(index): {
            name: torch.empty_like(parameters[int(index)]).copy_(value) if value.ndim else value
            for name, value in moments.items()
        }
        for index, moments in owners.items()
    }
    optimiser.load_state_dict(optimiser.state_dict() | {"state": state})
    return history
