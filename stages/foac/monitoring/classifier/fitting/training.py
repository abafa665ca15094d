"""Trains a class's frame network. `network_graph.py` has the same layers, for scans."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional as F

from foac.core.storage.tensor_files import as_arrays, state_of
from foac.monitoring.classifier.fitting.network_graph import DILATIONS, STRIDES, network_of
from foac.monitoring.classifier.fitting.scenes import Scenes
from foac.monitoring.detector.proposing.network import Network
from foac.monitoring.detector.proposing.spectrogram import BANDS, image

STEPS = 300
_WIDTH, _BATCH_FRAMES = 48, 768
_DOUBT = 0.01  # that a frame's label is wrong


class FrameNetwork(nn.Module):
    """(batch, frames, bands) to (batch, frames), for an even number of frames."""

    def __init__(self) -> None:
        super().__init__()
        self.shapes = nn.Sequential(
            *_convolution(1, 16, (4, 5), STRIDES[0]),
            *_convolution(16, 24, (3, 3), STRIDES[1]),
            *_convolution(24, 32, (3, 3), STRIDES[2]),
            nn.MaxPool2d((1, 2)),
        ).to(memory_format=torch.channels_last)  # type: ignore[call-overload]
        self.mix = nn.Conv1d(32 * BANDS // 16, _WIDTH, 1)
        self.context = nn.ModuleList(
            nn.Sequential(
                nn.Conv1d(_WIDTH, _WIDTH, 3, padding=reach, dilation=reach, bias=False),
                nn.BatchNorm1d(_WIDTH),
                nn.ReLU(),
            )
            for reach in DILATIONS
        )
        self.output = nn.Conv1d(_WIDTH, 2, 1)  # a step stands for two frames

    def forward(self, images: Tensor) -> Tensor:
        maps = self.shapes((images[:, None] - 1).contiguous(memory_format=torch.channels_last))
        steps = self.mix(maps.transpose(2, 3).flatten(1, 2))
        for layer in self.context:
            steps = steps + layer(steps)
        return self.output(steps).transpose(1, 2).flatten(1)


def _convolution(
    inputs: int, outputs: int, size: tuple[int, int], stride: tuple[int, int]
) -> list[nn.Module]:
    padding = (size[0] - 1) // 2, (size[1] - 1) // 2
    convolution = nn.Conv2d(inputs, outputs, size, stride, padding, bias=False)
    return [convolution, nn.BatchNorm2d(outputs), nn.ReLU(inplace=True)]


def train_network(scenes: Scenes) -> Network:
    with _repeatable():
        network = FrameNetwork()
        optimiser = torch.optim.AdamW(network.parameters(), weight_decay=0.05, fused=True)
        schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 0.01, STEPS, pct_start=0.15)
        for _ in range(STEPS):
            power, targets = scenes.batch(_BATCH_FRAMES // scenes.length)
            logits = network(torch.from_numpy(image(power)))
            known = torch.from_numpy(~np.isnan(targets))
            softened = torch.from_numpy(np.nan_to_num(targets)) * (1 - 2 * _DOUBT) + _DOUBT
            optimiser.zero_grad()
            F.binary_cross_entropy_with_logits(logits, softened, known.float()).backward()
            optimiser.step()
            schedule.step()
    return network_of(as_arrays(state_of(network)))


@contextmanager
def _repeatable() -> Iterator[None]:
    """One seed and one thread, which is as fast for so small a network. The caller's come back."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        with torch.random.fork_rng(devices=[]), torch.enable_grad():
            torch.default_generator.manual_seed(0)
            yield
    finally:
        torch.set_num_threads(threads)
