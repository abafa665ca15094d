"""Timing foac beside the way of the authors' code: fp32, three channels, and nothing cached."""

import statistics
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import soundfile
import timm
import torch
from torch import Tensor, nn
from torch.nn import functional as F
from torch.utils.flop_counter import FlopCounterMode

from foac.audio.decode import read_audio
from foac.audio.logmel import FrontEnd, LogMel, log_mel_batches
from foac.core.devices import device, has_bf16
from foac.embeddings.maps import map_batches
from foac.encoders.backbones.timm import TimmSettings
from foac.encoders.registry import new_encoder
from foac.episodes.sampling import Episodes
from foac.methods.base import Method
from foac.pretraining.loop import Pretraining
from foac.pretraining.settings import PretrainSettings
from foac.training.evaluation import evaluate
from foac.training.tasks import CachedMaps, MapReader

_WARM_UP_STEPS, _TIMED_STEPS, _CLASSES, _MATRIX = 3, 20, 60, 2048


class PlainEncoder(nn.Module):
    """From waveforms to feature maps, as the authors' network goes."""

    def __init__(self, front_end: FrontEnd) -> None:
        super().__init__()
        self.log_mel = LogMel(front_end)
        self.band_norm = nn.BatchNorm1d(front_end.bands)
        self.resnet = timm.create_model("resnet18", num_classes=0, global_pool="")
        self.to(device())

    def forward(self, windows: Tensor) -> Tensor:
        return self.resnet(self.band_norm(self.log_mel(windows))[:, None].repeat(1, 3, 1, 1))


def _seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def matmul_rate() -> float:
    """Multiply-accumulates a second in a large matrix product, in the precision of training."""
    kind = torch.bfloat16 if has_bf16() else torch.float32
    matrix = torch.randn(_MATRIX, _MATRIX).to(device(), kind)
    return _MATRIX**3 / min(_seconds(lambda: (matrix @ matrix)[0, 0].item()) for _ in range(20))


@torch.no_grad()
def training_macs(front_end: FrontEnd, samples: int) -> float:
    """For one clip, as plain convolutions: the output and its two gradients cost alike."""
    encoder = new_encoder(TimmSettings(), front_end, "scratch")
    log_mels = encoder.front(torch.zeros(1, samples, device=device()))
    with FlopCounterMode(display=False) as counter:
        encoder(log_mels)
    return 3 * counter.get_total_flops() / 2


def pretraining_rates(
    windows: np.ndarray, front_end: FrontEnd, settings: PretrainSettings
) -> tuple[float, float]:
    """Clips a second, theirs and ours. The two take turns, so both meet the same machine."""
    batch = np.resize(windows[: settings.batch_size], (settings.batch_size, windows.shape[1]))
    waveforms = torch.from_numpy(batch).to(device()).float()
    features = torch.from_numpy(np.concatenate(list(log_mel_batches(batch, front_end))))
    labels = torch.arange(len(batch), device=device()) % _CLASSES
    ours = Pretraining(front_end, _CLASSES, settings, TimmSettings(), "scratch", 0)
    plain, linear = PlainEncoder(front_end), nn.Linear(ours.encoder.width(), _CLASSES).to(device())
    optimiser = torch.optim.SGD([*plain.parameters(), *linear.parameters()], 1e-3, momentum=0.9)

    def their_step() -> float:
        loss = F.cross_entropy(linear(plain(waveforms).mean(dim=(2, 3))), labels)
        optimiser.zero_grad()
        loss.backward()
        optimiser.step()
        return loss.item()

    def our_step() -> object:
        return ours.step(features.to(device()).float(), labels, done=0.5)

    times = [
        (_seconds(their_step), _seconds(our_step)) for _ in range(_WARM_UP_STEPS + _TIMED_STEPS)
    ]
    their_s, our_s = map(statistics.median, zip(*times[_WARM_UP_STEPS:], strict=True))
    return len(batch) / their_s, len(batch) / our_s


@torch.no_grad()
def evaluation_times(
    windows: np.ndarray,
    front_end: FrontEnd,
    method: Method,
    episodes: Episodes,
    max_steps: int | None,
    timed_episodes: int,
    folder: Path,
) -> tuple[float, float]:
    """Seconds from WAV files to the episodes' scores: theirs, scaled up from a few, and ours."""
    rate_hz = front_end.sample_rate_hz
    files = [folder / f"{index}.wav" for index in range(len(windows))]
    for file, window in zip(files, windows, strict=True):
        soundfile.write(file, window, rate_hz)
    plain, encoder = (
        PlainEncoder(front_end).eval(),
        new_encoder(TimmSettings(), front_end, "scratch"),
    )

    class Afresh(MapReader):
        def maps(self, indices: np.ndarray) -> Tensor:
            clips = np.stack([soundfile.read(files[i], dtype="float32")[0] for i in indices[0]])
            return plain(torch.from_numpy(clips).to(device())).flatten(2).mT[None]

    def theirs(count: int) -> None:
        for index in range(count):
            method(Afresh().task(episodes[index : index + 1], method)).score.sum().item()

    def ours() -> None:
        clips = np.stack([read_audio(file, rate_hz).samples for file in files])
        features = np.concatenate(list(log_mel_batches(clips, front_end)))
        maps = np.concatenate(
            list(map_batches(encoder, features, np.arange(len(files)), max_steps))
        )
        evaluate(method, CachedMaps(maps), episodes)

    theirs(1)
    count = min(timed_episodes, len(episodes))
    return _seconds(lambda: theirs(count)) * len(episodes) / count, _seconds(ours)
