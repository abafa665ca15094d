"""Pools encoders' layers over time into blocks: one statistic of one layer each."""

from collections.abc import Collection

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from foac.core.compute.devices import device, full_precision
from foac.encoders.base import Encoder
from foac.encoders.inputs import resample

_LOUDNESS_POWER = 0.25  # a step's weight is its energy to this power, so silence counts for nothing
Blocks = dict[str, Tensor]  # PART.LAYER.STATISTIC to (clips, size); layer 0 is the spectrogram


def step_means(energy: Tensor, steps: int) -> Tensor:
    """(clips, frames) to (clips, 1, steps), with the values of `F.adaptive_avg_pool1d`.

    Apple's MPS refuses that function unless one length is a multiple of the other.
    """
    frames = energy.shape[-1]
    edges = torch.arange(steps + 1, device=energy.device)[:, None] * frames
    starts, ends = edges[:-1] // steps, (edges[1:] + steps - 1) // steps
    if torch.compiler.is_exporting():  # a graph's pool can't have a width that varies
        totals = F.pad(energy.double().cumsum(dim=1), (1, 0))
        sums = totals.index_select(1, ends[:, 0]) - totals.index_select(1, starts[:, 0])
        return (sums / (ends - starts)[:, 0]).float()[:, None]
    # Each step's frames, then zeros up to a power of two, by which dividing rounds nothing.
    width = 1 << (frames // steps + 1).bit_length()
    places = starts + torch.arange(width, device=energy.device)
    spans = energy.index_select(1, places.clamp_max(frames - 1).flatten())
    sums = F.avg_pool1d((spans * (places < ends).flatten())[:, None], width) * width
    return sums / (ends - starts)[:, 0]


def statistics(layer: Tensor, energy: Tensor) -> Blocks:
    """Of a (clips, channels, bands, steps) layer. `energy` is (clips, frames).

    Those that end in `_flat` are also pooled over the bands, so pitch hardly moves them.
    """
    values = layer.permute(0, 3, 2, 1).flatten(2).float()  # contiguous, for channels-last layers
    weights = step_means(energy, layer.shape[-1]) ** _LOUDNESS_POWER + 1e-6
    weights = weights / weights.sum(dim=-1, keepdim=True)
    mean = weights @ values
    deviation = (weights @ (values - mean).square()).sqrt()
    blocks = {"mean": mean[:, 0], "deviation": deviation[:, 0], "max": values.amax(dim=1)}
    if layer.shape[1] > 1 and layer.shape[2] > 1:
        for name, block in list(blocks.items()):
            bands = block.unflatten(1, (layer.shape[2], layer.shape[1]))
            blocks[f"{name}_flat"] = bands.amax(dim=1) if name == "max" else bands.mean(dim=1)
    return blocks


def part_layers(part: Encoder, windows: Tensor) -> dict[int, Tensor]:
    """By number. A model that reads waveforms has no spectrogram, and so no layer 0."""
    spectrograms = part.front(windows)
    first = {0: spectrograms[:, None]} if spectrograms.ndim > 2 else {}
    return first | dict(enumerate(part.layers(spectrograms), 1))


def part_blocks(part: Encoder, windows: Tensor, layers: Collection[int]) -> Blocks:
    """Named LAYER.STATISTIC."""
    scaled = windows / windows.abs().amax(dim=-1, keepdim=True).clamp_min(1e-12)
    energy = F.avg_pool1d(scaled.square()[:, None], 32, ceil_mode=True)[:, 0]
    outputs = part_layers(part, windows)
    with full_precision():
        return {
            f"{index}.{name}": block
            for index, output in outputs.items()
            if index in layers
            for name, block in statistics(output, energy).items()
        }


class LayerStatistics(nn.Module):
    """Windows (clips, samples) to the chosen blocks, side by side.

    The windows are at the highest of the parts' sample rates.
    """

    def __init__(self, parts: dict[str, Encoder], sizes: dict[str, int]) -> None:
        super().__init__()
        self.sizes, self.rate_hz = sizes, _highest_rate_hz(parts)
        used = {name.split(".")[0] for name in sizes}
        self.names = [name for name in parts if name in used]
        self.parts = nn.ModuleList(parts[name] for name in self.names)

    @classmethod
    @torch.no_grad()
    def of_all_blocks(cls, parts: dict[str, Encoder], samples: int) -> "LayerStatistics":
        sizes: dict[str, int] = {}
        silence, rate_hz = torch.zeros(1, samples, device=device()), _highest_rate_hz(parts)
        for name, part in parts.items():
            heard = resample(silence, rate_hz, part.front_end.sample_rate_hz)
            for index, layer in part_layers(part, heard).items():
                for statistic, block in statistics(layer, silence[:, :1]).items():
                    # An embedding of the whole window has no deviation, and is its own maximum.
                    if statistic == "mean" or layer.shape[2:] != (1, 1):
                        sizes[f"{name}.{index}.{statistic}"] = block.shape[1]
        return cls(parts, sizes)

    def encoders(self) -> dict[str, Encoder]:
        return dict(zip(self.names, self.parts, strict=True))  # type: ignore[arg-type]

    def only(self, names: Collection[str]) -> "LayerStatistics":
        return LayerStatistics(
            self.encoders(), {k: size for k, size in self.sizes.items() if k in names}
        )

    def forward(self, windows: Tensor) -> Tensor:
        blocks: Blocks = {}
        for name, part in self.encoders().items():
            layers = {int(key.split(".")[1]) for key in self.sizes if key.startswith(f"{name}.")}
            heard = resample(windows, self.rate_hz, part.front_end.sample_rate_hz)
            blocks |= {f"{name}.{k}": v for k, v in part_blocks(part, heard, layers).items()}
        return torch.cat([blocks[name] for name in self.sizes], dim=1)


def _highest_rate_hz(parts: dict[str, Encoder]) -> int:
    return max(part.front_end.sample_rate_hz for part in parts.values())


def as_positions(maps: Tensor, max_steps: int | None) -> Tensor:
    """(clips, width, bands, steps) to (clips, positions, width), with at most `max_steps` steps."""
    steps = maps.shape[-1]
    if max_steps is not None and steps > max_steps:
        # Equal shares of time, so the mean over positions, the embedding, is unchanged.
        shares = torch.eye(steps, device=maps.device).repeat_interleave(max_steps, dim=1)
        maps = maps @ shares.view(steps, max_steps, steps).mean(dim=-1)
    return maps.flatten(2).transpose(1, 2)
