"""Counts and times a computation, for Table VIII."""

import statistics
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.utils._python_dispatch import TorchDispatchMode
from torch.utils.flop_counter import flop_registry

from foac.encoders.base import Encoder
from foac.research.embeddings.maps import encode

_REPEATS, _CLIPS = 5, 32
_ATEN = torch.ops.aten
_FORMULAS = flop_registry | {  # torch counts attention on a GPU only
    _ATEN._scaled_dot_product_flash_attention_for_cpu: flop_registry[
        _ATEN._scaled_dot_product_flash_attention
    ]
}


class _Counter(TorchDispatchMode):
    """As torch's `FlopCounterMode`, but it does not spend seconds on importing the compiler."""

    flops = 0

    @classmethod
    def _should_skip_dynamo(cls) -> bool:
        return False

    def __torch_dispatch__(self, func: Any, _: Any, args: Any = (), kwargs: Any = None) -> Any:
        result = func(*args, **kwargs or {})
        if formula := _FORMULAS.get(func.overloadpacket):
            self.flops += formula(*args, **kwargs or {}, out_val=result)
        return result


@torch.no_grad()
def cost_of(work: Callable[[], Tensor], items: int) -> dict[str, float]:
    """Multiply-accumulates, and the median of the seconds, for each of the work's items."""
    with _Counter() as counter:
        work()
    seconds = []
    for _ in range(_REPEATS):
        start = time.perf_counter()
        work().sum().item()  # waits for an accelerator
        seconds.append(time.perf_counter() - start)
    return {"macs": counter.flops / 2 / items, "time_s": statistics.median(seconds) / items}


def encoder_cost(encoder: Encoder, inputs: np.ndarray) -> dict[str, float]:
    """Of one clip among others."""
    batch = np.array(inputs[:_CLIPS])
    parameters = sum(weight.numel() for weight in encoder.parameters())
    return cost_of(lambda: encode(encoder, batch, None), len(batch)) | {"parameters": parameters}
