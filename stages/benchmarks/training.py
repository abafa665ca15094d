"""Times foac beside the way of the authors' code: fp32, three channels, and nothing cached."""

import statistics
import time
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

from pipeline import paths
from pipeline.episodes import episode_specs
from pipeline.experiment import corpus_of, method_of
from pipeline.params import Params

import numpy as np
import soundfile
import timm
import torch
import typer
from torch import Tensor, nn
from torch.nn import functional as F
from torch.utils.flop_counter import FlopCounterMode

from foac.audio.decode import read_audio
from foac.audio.logmel import FrontEnd, LogMel, log_mel_batches
from foac.core.compute.arrays import open_rows
from foac.core.compute.devices import device, has_bf16
from foac.encoders.backbones.timm import TimmSettings
from foac.encoders.registry import new_encoder
from foac.methods.base import Method
from foac.research.embeddings.maps import map_batches
from foac.research.episodes.sampling import Episodes
from foac.research.pretraining.loop import Pretraining
from foac.research.pretraining.settings import PretrainSettings
from foac.research.training.evaluation import draw_test_episodes, evaluate
from foac.research.training.heads import Head
from foac.research.training.tasks import CachedMaps, MapReader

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


def main(
    dataset: Annotated[str, typer.Argument()] = "notes",
    timed_episodes: Annotated[int, typer.Option(min=1, help="Of theirs; then scaled up.")] = 30,
) -> None:
    """Time pre-training and AIFP's evaluation on DATASET, both ways. Run `dvc repro` first."""
    params = Params()
    front_end, corpus = params.block("features", FrontEnd), corpus_of(params, dataset)
    windows = open_rows(paths.needed("audio", dataset, "audio.npy"))[corpus.pools.test_clips.row]
    typer.echo(
        f"{device()}, {torch.get_num_threads()} threads, bf16: {'yes' if has_bf16() else 'no'}"
    )

    theirs, ours = pretraining_rates(windows, front_end, params.block("pretrain", PretrainSettings))
    typer.echo(f"pre-training, clips/s: theirs {theirs:.0f}, ours {ours:.0f}: {ours / theirs:.2f}×")
    rate, peak = ours * training_macs(front_end, windows.shape[1]), matmul_rate()
    typer.echo(
        f"GMAC/s: ours {rate / 1e9:.0f}, a matrix product {peak / 1e9:.0f}: {rate / peak:.0%}"
    )

    method = Head.fresh(method_of(params, "aifp"), corpus, params["seed"]).method
    episode, count = episode_specs(params)["few_shot"], params["presets.paper.test_episodes"]
    episodes = draw_test_episodes(corpus.pools.test, episode, count, params["seed"])
    with TemporaryDirectory() as folder:
        theirs, ours = evaluation_times(
            windows, front_end, method, episodes, corpus.max_steps, timed_episodes, Path(folder)
        )
    typer.echo(f"{count} episodes, s: theirs {theirs:.0f}, ours {ours:.1f}: {theirs / ours:.0f}×")
