"""Pre-training in several processes, on one machine or more, under torchrun."""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager

import torch
from pydantic import Field, PositiveInt
from torch import distributed as dist

from foac.core.compute.devices import device
from foac.core.errors import FoacError
from foac.core.settings import Settings


class Distributed(Settings):
    processes: PositiveInt = 1  # on each machine
    machines: PositiveInt = 1
    address: str = Field(
        default="127.0.0.1:29500", pattern=r"^\S+:\d+$"
    )  # of one of several machines

    def needs_launch(self) -> bool:
        return self.processes * self.machines > 1 and not dist.is_torchelastic_launched()

    def launch(self, script: str, *arguments: str) -> None:
        """Run the script under torchrun. Every machine makes the same call."""
        if sys.platform == "win32":  # its torch lacks the rendezvous
            raise FoacError("distributed: Windows trains in one process. Set both counts to 1")
        self._require_devices()
        options = [f"--nnodes={self.machines}", f"--nproc-per-node={self.processes}"]
        if self.machines == 1:
            options += ["--rdzv-endpoint=127.0.0.1:0", "--local-addr=127.0.0.1"]
        else:
            options += [f"--rdzv-endpoint={self.address}"]
        environment = os.environ | {
            "OMP_NUM_THREADS": str(max(1, torch.get_num_threads() // self.processes)),
            # Named, so that a process whose GPU fails stops, and does not move to the CPU alone.
            "FOAC_DEVICE": os.environ.get("FOAC_DEVICE") or device().type,
            "FOAC_SHOW_DEVICE": "0",
        }
        torchrun = [sys.executable, "-m", "torch.distributed.run", "--rdzv-backend=c10d", *options]
        if subprocess.run([*torchrun, script, *arguments], env=environment).returncode:
            raise FoacError("a pre-training process failed. Its message is above")

    def _require_devices(self) -> None:
        """Processes share a CPU, but each needs a GPU of its own."""
        if device().type == "cpu":
            return
        if device().type != "cuda":
            raise FoacError(
                f"distributed: several processes can't train on {device().type}. "
                "Use one, or set FOAC_DEVICE=cpu"
            )
        name = os.environ.get("FOAC_DEVICE") or "cuda"
        if name != "cuda" and self.processes > 1:
            raise FoacError(
                f"distributed.processes is {self.processes}, but FOAC_DEVICE={name} is one GPU. "
                "Set FOAC_DEVICE=cuda, and choose the GPUs with CUDA_VISIBLE_DEVICES"
            )
        if self.processes > (count := torch.cuda.device_count()):
            raise FoacError(
                f"distributed.processes is {self.processes}, but each needs a GPU of its own and "
                f"this machine has {count}. Lower it, or set FOAC_DEVICE=cpu"
            )


@contextmanager
def process_group() -> Iterator[None]:
    """Join the other processes, if torchrun started this one."""
    if not dist.is_torchelastic_launched():
        yield
        return
    dist.init_process_group("nccl" if device().type == "cuda" else "gloo")
    try:
        yield
    finally:
        dist.destroy_process_group()


def rank_and_size() -> tuple[int, int]:
    return (dist.get_rank(), dist.get_world_size()) if dist.is_initialized() else (0, 1)


def writes_files() -> bool:
    """One process on each machine does."""
    return not dist.is_initialized() or os.environ.get("LOCAL_RANK", "0") == "0"


def summed(values: list[float]) -> list[float]:
    """The values, added up over the processes."""
    if not dist.is_initialized():
        return values
    dist.all_reduce(total := torch.tensor(values, device=device()))
    return total.tolist()


def share_buffers(module: torch.nn.Module) -> None:
    """Give every process the first one's BatchNorm statistics."""
    if dist.is_initialized():
        for buffer in module.buffers():
            dist.broadcast(buffer, 0)
