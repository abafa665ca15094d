"""Chooses the device and the precision in which tensors are computed."""

import ctypes
import functools
import os
import platform
import subprocess
import warnings

import torch

from foac.core.errors import FoacError
from foac.core.progress import say, warn

_M_TRIM_THRESHOLD, _M_MMAP_MAX = -1, -4


@functools.cache
def device() -> torch.device:
    """CUDA or MPS if it works, unless FOAC_DEVICE names a device. Also readies the process.

    With FOAC_SHOW_DEVICE=1, which the stages set, it prints its choice.
    """
    _keep_freed_memory()
    problem = None
    if name := os.environ.get("FOAC_DEVICE"):
        if problem := _problem(name):
            raise FoacError(f"FOAC_DEVICE={name} can't be used: {problem}")
    elif torch.backends.mps.is_available():
        name = "mps"
    else:
        problem = _problem("cuda")
        name = "cpu" if problem else "cuda"
    chosen = _placed(name)
    if chosen.type == "cuda":
        _ready_cuda(chosen)
    if os.environ.get("FOAC_SHOW_DEVICE") == "1":
        _show(chosen, problem)
    return chosen


def has_bf16() -> bool:
    """Whether the device has bf16 instructions. Without them bf16 is slower than fp32."""
    if device().type == "cuda":
        return torch.cuda.is_bf16_supported(including_emulation=False)
    return device().type == "cpu" and torch.cpu._is_avx512_bf16_supported()


def mixed_precision(wanted: bool = True) -> torch.autocast:
    kind = "cuda" if device().type == "cuda" else "cpu"
    return torch.autocast(kind, torch.bfloat16, wanted and has_bf16())


def full_precision() -> torch.autocast:
    return mixed_precision(False)


def _placed(name: str) -> torch.device:
    """A bare `cuda` is the process's own GPU: under torchrun, each has another."""
    if name == "cuda":
        return torch.device(name, int(os.environ.get("LOCAL_RANK", 0)))
    return torch.device(name)


def _problem(name: str) -> str | None:
    """Why the device can't compute, if it can't."""
    # torch gives its reason for passing over a GPU, such as an old driver, only as a warning.
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            if _placed(name).type == "cuda" and not torch.cuda.is_available():
                if not torch.backends.cuda.is_built():
                    return f"torch {torch.__version__} was built without CUDA"
                return str(caught[0].message) if caught else "CUDA finds no GPU"
            # torch also calls a GPU available if it is too old for any of its kernels.
            torch.ones(1, device=_placed(name)).item()
        except (RuntimeError, AssertionError, ImportError) as error:
            return str(error).strip().partition("\n")[0]
    return None


def _ready_cuda(gpu: torch.device) -> None:
    """One seed then gives one result, and fp32 is as precise as on a CPU."""
    torch.cuda.set_device(gpu)
    os.environ.setdefault("CUBLAS_WORKSPACE_CONFIG", ":4096:8")
    torch.use_deterministic_algorithms(True, warn_only=True)
    torch.backends.cudnn.allow_tf32 = False


def _show(chosen: torch.device, cuda_problem: str | None) -> None:
    card = f" ({torch.cuda.get_device_name(chosen)})" if chosen.type == "cuda" else ""
    say(f"device: {chosen}{card}")
    if cuda_problem and (gpu := _nvidia_gpu()):
        warn(f"{gpu} is not used: {cuda_problem.rstrip('.')}. See docs/how-to/install.md")


def _nvidia_gpu() -> str | None:
    """The first GPU that NVIDIA's driver knows, whatever torch was built for."""
    query = ["nvidia-smi", "--query-gpu=name", "--format=csv,noheader"]
    try:
        done = subprocess.run(query, capture_output=True, text=True, timeout=10, check=True)
    except (OSError, subprocess.SubprocessError):
        return None
    return done.stdout.strip().partition("\n")[0]


def _keep_freed_memory() -> None:
    """glibc unmaps every large tensor when it is freed, and each step faults the pages in again."""
    if platform.libc_ver()[0] == "glibc":
        libc = ctypes.CDLL(None)
        libc.mallopt(_M_MMAP_MAX, 0)
        libc.mallopt(_M_TRIM_THRESHOLD, 2**30)
