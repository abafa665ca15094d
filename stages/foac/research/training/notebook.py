"""`foac.score_episodes`: the pipeline's meta-training and evaluation, on arrays in memory."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
import torch
from pydantic import Field, PositiveInt
from ruamel.yaml import YAML

from foac.core.compute.devices import device
from foac.core.errors import FoacError
from foac.core.progress import warn
from foac.core.settings import Settings, parse
from foac.core.template import template_folder
from foac.encoders.backbones.precomputed import usual_gain
from foac.methods.base import Banks, Method
from foac.methods.registry import MethodSpec, find_method
from foac.research.datasets.precomputed import as_maps, as_name, unusable
from foac.research.datasets.roles import BASE, TEST, base_labels
from foac.research.embeddings.banks import make_banks
from foac.research.embeddings.maps import pool
from foac.research.episodes.pools import SplitPools
from foac.research.episodes.sampling import Episodes, EpisodeSpec
from foac.research.pretraining.settings import PretrainSettings
from foac.research.training.evaluation import draw_test_episodes, evaluate
from foac.research.training.heads import Head
from foac.research.training.meta_training import Budget, train_head
from foac.research.training.tasks import CachedMaps

_GIVE_BASE = "Give `base_embeddings` and `base_labels`"


class _Arguments(Settings):
    way: int = Field(ge=2)
    shot: PositiveInt
    open_way: PositiveInt
    queries: PositiveInt
    episodes: PositiveInt
    seed: int = Field(ge=0, lt=2**32)


def score_episodes(
    method: str | Method | type[Method],
    embeddings: Any,
    labels: Iterable[Any],
    way: int = 5,
    shot: int = 5,
    episodes: int = 600,
    *,
    open_way: int | None = None,
    queries: int = 15,
    seed: int = 0,
    groups: Iterable[Any] | None = None,
    base_embeddings: Any = None,
    base_labels: Iterable[Any] | None = None,
    settings: dict[str, Any] | None = None,
) -> pd.DataFrame:
    """Score a method on open-set episodes. Gives a row an episode, with each measure in percent.

    `embeddings` is (clips, width) or (clips, steps, width), and all its classes are tested on.
    Clips of one of the `groups` never serve as both support and query of a class.

    A name or a class is built with the pipeline's settings, changed by `settings`. It gets its
    banks from the base clips and, if it has weights, is meta-trained on them. An instance is
    scored as it is.
    """
    given = {"way": way, "shot": shot, "queries": queries, "episodes": episodes, "seed": seed}
    given["open_way"] = way if open_way is None else open_way
    plain = {k: v.item() if isinstance(v, np.integer) else v for k, v in given.items()}
    asked = parse(_Arguments, plain, "")
    spec = EpisodeSpec(asked.way, asked.shot, asked.open_way, asked.queries)

    maps, clips = _clips(embeddings, labels, groups, TEST)
    if base_embeddings is not None or base_labels is not None:
        maps, clips = _with_base(maps, clips, *_clips(base_embeddings, base_labels, None, BASE))
    pools = SplitPools(clips)
    drawn = draw_test_episodes(pools.test, spec, asked.episodes, asked.seed)
    if isinstance(method, Method):
        if settings:
            raise FoacError("settings: can't change a method that is built. Give its name or class")
        built = method.to(device())
    else:
        base = pools.training_clips.index
        maps = maps * np.float32(usual_gain(maps[base] if len(base) else maps))
        with torch.random.fork_rng(devices=[]):  # the caller's random numbers go on as they were
            found = _find(method, settings or {})
            if len(base):
                built = _trained(found, maps, pools, spec, asked.seed)
            else:
                built = _without_base(found, maps, drawn)
    was_training = built.training
    scores = evaluate(built, CachedMaps(maps), drawn, type(built).__name__)
    built.train(was_training)
    return scores.episodes.rename_axis("episode")


def _clips(
    embeddings: Any, labels: Iterable[Any] | None, groups: Iterable[Any] | None, role: str
) -> tuple[np.ndarray, pd.DataFrame]:
    """Their maps, and their rows of a split."""
    prefix = "base_" if role == BASE else ""
    if isinstance(embeddings, torch.Tensor):
        embeddings = embeddings.detach().cpu().float()
    try:
        maps = as_maps(np.asarray(embeddings), f"{prefix}embeddings")
    except ValueError:
        raise FoacError(f"{prefix}embeddings: its rows differ in shape") from None
    for row, cause in unusable(maps).items():
        raise FoacError(f"{prefix}embeddings: row {row} {cause}")
    names = _names(labels, len(maps), f"{prefix}labels")
    if "" in names:
        raise FoacError(f"{prefix}labels: row {names.index('')} has no label")
    shared = "" if groups is None else _names(groups, len(maps), "groups")
    return maps, pd.DataFrame({"label": names, "group": shared, "role": role})


def _names(values: Any, count: int, argument: str) -> list[str]:
    array = np.asarray(values.cpu() if isinstance(values, torch.Tensor) else values, object)
    if array.shape != (count,):
        raise FoacError(
            f"{argument}: should have one value for each of the {count} embeddings, "
            f"but has the shape {array.shape}"
        )
    return [as_name(value) for value in array]


def _with_base(
    maps: np.ndarray, clips: pd.DataFrame, base_maps: np.ndarray, base: pd.DataFrame
) -> tuple[np.ndarray, pd.DataFrame]:
    if base_maps.shape[1:] != maps.shape[1:]:
        raise FoacError(
            f"base_embeddings: has (steps, width) {base_maps.shape[1:]}, "
            f"but embeddings has {maps.shape[1:]}"
        )
    if both := sorted(set(base.label) & set(clips.label)):
        raise FoacError(
            f"base_labels: the class '{both[0]}' is among the labels too. "
            "A class is for training or for testing, so give other classes other names"
        )
    return np.concatenate([maps, base_maps]), pd.concat([clips, base], ignore_index=True)


def _defaults() -> dict[str, Any]:
    return YAML(typ="safe", pure=True).load(template_folder() / "params.yaml")


def _find(method: Any, settings: dict[str, Any]) -> MethodSpec:
    if isinstance(method, str):
        spec = find_method(method, _defaults()["methods"].get(method, {}) | settings)
    elif isinstance(method, type) and issubclass(method, Method):
        spec = MethodSpec(method.__name__, "", method, parse(method.Settings, settings, "settings"))
    else:
        raise FoacError(f"method: should be a name, a Method or its class, but is {method!r}")
    if spec.tunes_encoder:
        raise FoacError(f"{spec.name}: has `tune_encoder` on, but embeddings have no encoder")
    return spec


def _trained(
    spec: MethodSpec, maps: np.ndarray, pools: SplitPools, episode: EpisodeSpec, seed: int
) -> Method:
    if problem := pools.problem(episode, spec.trains):
        raise FoacError(problem)
    defaults, rows = _defaults(), pools.training_clips.index.to_numpy()
    pretrain = parse(PretrainSettings, defaults["pretrain"], "pretrain")
    with torch.enable_grad():
        banks = make_banks(pool(maps[rows]), base_labels(pools.training_clips)[1], pretrain)
        torch.manual_seed(seed)
        head = Head(spec.build(Banks(**banks)).to(device()))
        if spec.trains:
            budget = parse(Budget, defaults["presets"]["full"]["meta_train"], "meta_train")
            train_head(head, spec.name, pools, CachedMaps(maps, rows), episode, budget, seed)
    return head.method


@torch.no_grad()
def _without_base(spec: MethodSpec, maps: np.ndarray, episodes: Episodes) -> Method:
    """With banks of zeros. It warns if the method's scores depend on the banks."""
    if spec.trains:
        raise FoacError(
            f"{spec.name} is meta-trained, on other classes than are tested. {_GIVE_BASE}"
        )

    def build(bank: torch.Tensor) -> Method:
        torch.manual_seed(0)
        return spec.build(Banks(bank, bank, bank, torch.arange(len(bank)))).to(device()).eval()

    empty, other = build(torch.zeros(2, maps.shape[-1])), build(torch.eye(2, maps.shape[-1]))
    task = CachedMaps(maps).task(episodes[:1], empty)
    if not torch.equal(empty(task).score, other(task).score):
        warn(f"{spec.name} uses the base classes, and so scores otherwise without. {_GIVE_BASE}")
    return empty
