"""The episodes that params.yaml asks for, and the clips that they come from."""

from pipeline import paths
from pipeline.params import Params

import pandas as pd

from foac.core.storage.files import read_json
from foac.core.tables import read_table
from foac.research.episodes.pools import SplitPools
from foac.research.episodes.sampling import EpisodeSpec


def episode_specs(params: Params) -> dict[str, EpisodeSpec]:
    way, queries = params["way"], params["queries"]
    open_way = params["open_way"] or way
    return {
        "one_shot": EpisodeSpec(way, 1, open_way, queries),
        "few_shot": EpisodeSpec(way, params["shot"], open_way, queries),
    }


def episodes_tested(params: Params) -> int:
    return params["evaluate.episodes"] or params["grid.test_episodes"]


def pools_of(dataset: str) -> SplitPools:
    """Whose test episodes have the dataset's own test classes only."""
    return SplitPools(_clips(dataset))


def mixed_pools_of(params: Params, dataset: str) -> SplitPools:
    """Whose test episodes follow `base_way` and `unknown_from`."""
    other = unknowns_source(params, dataset)
    foreign = pools_of(other).test_clips if other else None
    return SplitPools(_clips(dataset), params["base_way"], foreign)


def unknowns_source(params: Params, dataset: str) -> str | None:
    """The other dataset that gives this one's unknown queries. It takes its own from itself."""
    return None if params["unknown_from"] == dataset else params["unknown_from"]


def mismatch(dataset: str, other: str) -> str | None:
    """Why the encoders of `dataset` can't read the clips of `other`. None if they can."""
    shapes = [
        read_json(paths.needed("splits", n, "about.json")).get("shape") for n in (dataset, other)
    ]
    ours, theirs = (f"embeddings of shape {tuple(s)}" if s else "audio" for s in shapes)
    return None if ours == theirs else f"{dataset} holds {ours}, but {other} holds {theirs}"


def _clips(dataset: str) -> pd.DataFrame:
    return read_table(paths.needed("splits", dataset, "clips.csv"))
