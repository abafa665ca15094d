"""Chooses the device and the precision in which tensors are computed."""

import ctypes
import functools
import os
import platform

import torch

from foac.core.errors import FoacError

_M_TRIM_THRESHOLD, _M_MMAP_MAX = -1, -4


@functools.cache
def device() -> torch.device:
    """CUDA or MPS when present, unless FOAC_DEVICE names a device. Also readies the process."""
    _keep_freed_memory()
    if name := os.environ.get("FOAC_DEVICE"):
        try:
            chosen = torch.empty(0, device=name).device
        except (RuntimeError, AssertionError) as error:
            raise FoacError(f"FOAC_DEVICE={name} can't be used: {error}") from None
    elif torch.cuda.is_available():
        chosen = torch.device("cuda")
    else:
        chosen = torch.device("mps" if torch.backends.mps.is_available() else "cpu")
    if chosen.type == "cuda":
        os.environ.setdefault("CUBLAS_WORKSPACE_CONFIG", ":4096:8")
        torch.use_deterministic_algorithms(True, warn_only=True)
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


def _keep_freed_memory() -> None:
    """glibc unmaps every large tensor when it is freed, and each step faults the pages in again."""
    if platform.libc_ver()[0] == "glibc":
        libc = ctypes.CDLL(None)
        libc.mallopt(_M_MMAP_MAX, 0)
        libc.mallopt(_M_TRIM_THRESHOLD, 2**30)
