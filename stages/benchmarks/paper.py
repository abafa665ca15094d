"""Estimates the hours that the `paper` preset trains for, from a few steps at each of its sizes."""

import time
from collections import defaultdict
from dataclasses import replace

from pipeline.episodes import episode_specs
from pipeline.experiment import method_of
from pipeline.params import Params

import numpy as np
import pandas as pd
import torch
import typer

from foac.audio.logmel import FrontEnd
from foac.core.compute.devices import device
from foac.encoders.backbones.timm import TimmSettings
from foac.methods.base import Banks
from foac.methods.registry import MethodSpec
from foac.research.datasets.roles import BASE
from foac.research.episodes.pools import SplitPools
from foac.research.episodes.sampling import EpisodeSpec
from foac.research.pretraining.loop import Pretraining
from foac.research.pretraining.settings import PretrainSettings
from foac.research.reporting.published import DIVISIONS
from foac.research.studies.ablation import AblationSettings, ablation_cases
from foac.research.training.heads import Head
from foac.research.training.meta_training import Budget, train_head
from foac.research.training.tasks import CachedMaps

_STEPS, _CLASSES, _CLIPS = 4, 60, 20
_POOLS = SplitPools(
    pd.DataFrame({"label": [*map(str, range(_CLASSES))] * _CLIPS, "group": "", "role": BASE})
)


def _encoder_step(params: Params, seconds: float) -> tuple[float, torch.Size]:
    """The seconds that training takes for one clip, and the shape of its map."""
    front_end, settings = (
        params.block("features", FrontEnd),
        params.block("pretrain", PretrainSettings),
    )
    training = Pretraining(front_end, _CLASSES, settings, TimmSettings(), "scratch", 0)
    clips = torch.rand(settings.batch_size, round(seconds * front_end.sample_rate_hz))
    log_mels = training.encoder.front(clips.to(device()))
    labels = torch.arange(len(clips), device=device()) % _CLASSES
    training.step(log_mels, labels, 0.5)
    start = time.perf_counter()
    for _ in range(_STEPS):
        training.step(log_mels, labels, 0.5)
    spent_s = (time.perf_counter() - start) / _STEPS / len(clips)
    return spent_s, training.encoder(log_mels).flatten(2).mT.shape[1:]


def _head_step(spec: MethodSpec, episode: EpisodeSpec, budget: Budget, maps: CachedMaps) -> float:
    """The seconds for one episode, without an encoder's."""
    bank = torch.rand(_CLASSES, maps.maps(np.arange(1)).shape[-1])
    head = Head(spec.build(Banks(bank, bank)).to(device()))
    for episodes in (1, _STEPS):  # the first warms up
        short, start = (
            budget.model_copy(update={"epochs": 1, "episodes": episodes}),
            time.perf_counter(),
        )
        train_head(head, spec.name, _POOLS, maps, episode, short, 0)
    return (time.perf_counter() - start) / _STEPS


def main() -> None:
    """Leaves out downloads, embedding, testing and the protocol table. It needs no data."""
    params = Params()
    grid, budget = params["presets.paper"], params.block("presets.paper.meta_train", Budget)
    ablation = params.block("presets.paper.ablate", AblationSettings)
    specs = [method_of(params, name) for name in grid["methods"]]
    specs += list(ablation_cases(method_of(params, "aifp"), ablation).values())[:-1]
    episodes = [replace(e, queries=budget.queries) for e in episode_specs(params).values()]
    typer.echo(f"{device()}, threads: {torch.get_num_threads()}")
    total = 0.0
    for dataset in grid["datasets"]:
        clip_s, shape = _encoder_step(params, params[f"datasets.{dataset}.download.seconds"])
        maps = CachedMaps(torch.rand(_POOLS.size, *shape).half().numpy())
        trained = DIVISIONS[dataset][1] * grid["pretrain"]["epochs"] * len(grid["encoders"])
        spent = defaultdict(float, {"pre-training": trained * clip_s})
        for spec, episode in ((s, e) for s in specs if s.trains for e in episodes):
            step_s = _head_step(spec, episode, budget, maps)
            step_s += (
                spec.tunes_encoder * episode.classes * (episode.shot + episode.queries) * clip_s
            )
            kind = "tuned encoders" if spec.tunes_encoder else "other heads"
            spent[kind] += budget.epochs * budget.episodes * step_s
        parts = ", ".join(f"{kind} {seconds / 3600:.0f} h" for kind, seconds in spent.items())
        typer.echo(f"{dataset}, at {1 / clip_s:.0f} clips/s: {parts}")
        total += sum(spent.values())
    typer.echo(f"in all: {total / 3600:.0f} h")
