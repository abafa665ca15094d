"""An extractor's network in torch, for enrolment, for a GPU, and for what has no graph."""

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional as F

from foac.core.compute.devices import device, full_precision, mixed_precision
from foac.encoders.base import Encoder
from foac.encoders.pooling import LayerStatistics, as_positions

_MPS_SAMPLES = 60_000  # before macOS 15.1, MPS refuses a convolution with over 65,536 steps


def useful_blocks(parts: dict[str, Encoder], length: int) -> dict[str, int]:
    """The statistics that a head should read of windows so long, each with its size."""
    sizes = LayerStatistics.of_all_blocks(parts, length).sizes
    # With few examples, blocks that keep their bands apart are large and add nothing,
    # and one spectrogram is enough.
    with_spectrogram = [name for name in parts if f"{name}.0.mean" in sizes]
    repeats = tuple(f"{name}.0." for name in with_spectrogram[1:])
    kept = [name for name in sizes if f"{name}_flat" not in sizes and not name.startswith(repeats)]
    return {name: sizes[name] for name in kept}


def behind_filter(encoding: nn.Module, taps: np.ndarray | None) -> nn.Module:
    """On the device, and ready to run."""
    network = encoding if taps is None else nn.Sequential(_BandPass(taps), encoding)
    return network.to(device()).eval()


@torch.no_grad()
def run(network: nn.Module, windows: np.ndarray, is_exact: bool) -> np.ndarray:
    """As float32. Unless `is_exact`, it computes in bf16 where that is faster."""
    with mixed_precision(not is_exact):
        return network(torch.from_numpy(windows).to(device())).float().numpy(force=True)


class FlatMaps(nn.Module):
    def __init__(self, encoder: Encoder, max_steps: int | None) -> None:
        super().__init__()
        self.encoder, self.max_steps = encoder, max_steps

    def forward(self, windows: Tensor) -> Tensor:
        maps = self.encoder(self.encoder.front(windows))
        with full_precision():
            return as_positions(maps, self.max_steps).flatten(1)


class _BandPass(nn.Module):
    taps: Tensor

    def __init__(self, taps: np.ndarray) -> None:
        super().__init__()
        self.register_buffer("taps", torch.from_numpy(taps)[None, None])

    def forward(self, windows: Tensor) -> Tensor:
        signal, reach = windows[:, None], self.taps.shape[-1] // 2
        with full_precision():
            if not torch.backends.mps.is_available():
                return F.conv1d(signal, self.taps, padding=reach)[:, 0]
            padded, length = F.pad(signal, (reach, reach)), _MPS_SAMPLES + 2 * reach
            starts = range(0, windows.shape[1], _MPS_SAMPLES)
            pieces = [F.conv1d(padded[..., start : start + length], self.taps) for start in starts]
            return torch.cat(pieces, dim=-1)[:, 0]
