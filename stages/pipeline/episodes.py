"""The episodes that params.yaml asks for, and the clips that they come from."""

from pipeline import paths
from pipeline.params import Params

from foac.core.tables import read_table
from foac.episodes.pools import SplitPools
from foac.episodes.sampling import EpisodeSpec


def episode_specs(params: Params) -> dict[str, EpisodeSpec]:
    way, queries = params["way"], params["queries"]
    open_way = params["open_way"] or way
    return {
        "one_shot": EpisodeSpec(way, 1, open_way, queries),
        "few_shot": EpisodeSpec(way, params["shot"], open_way, queries),
    }


def pools_of(dataset: str) -> SplitPools:
    return SplitPools(read_table(paths.needed("splits", dataset, "clips.csv")))
