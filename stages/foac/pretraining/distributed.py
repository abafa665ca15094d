"""Pre-training in several processes, on one machine or more, under torchrun."""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager

import torch
from pydantic import Field, PositiveInt
from torch import distributed as dist

from foac.core.devices import device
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
        options = [f"--nnodes={self.machines}", f"--nproc-per-node={self.processes}"]
        if self.machines == 1:
            options += ["--rdzv-endpoint=127.0.0.1:0", "--local-addr=127.0.0.1"]
        else:
            options += [f"--rdzv-endpoint={self.address}"]
        threads = {"OMP_NUM_THREADS": str(max(1, torch.get_num_threads() // self.processes))}
        torchrun = [sys.executable, "-m", "torch.distributed.run", "--rdzv-backend=c10d", *options]
        if subprocess.run([*torchrun, script, *arguments], env=os.environ | threads).returncode:
            raise FoacError("a pre-training process failed. Its message is above")


@contextmanager
def process_group() -> Iterator[None]:
    """Join the other processes, if torchrun started this one."""
    if not dist.is_torchelastic_launched():
        yield
        return
    if device().type == "cuda":
        torch.cuda.set_device(int(os.environ["LOCAL_RANK"]))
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
