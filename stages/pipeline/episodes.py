"""The episodes that params.yaml asks for, and the clips that they come from."""

from foac.core.tables import read_table
from foac.episodes.roles import Roles
from foac.episodes.sampling import Shape
from pipeline import paths
from pipeline.params import Params


def shapes_of(params: Params) -> dict[str, Shape]:
    way, queries = params["way"], params["queries"]
    open_way = params["open_way"] or way
    return {
        "one_shot": Shape(way, 1, open_way, queries),
        "few_shot": Shape(way, params["shot"], open_way, queries),
    }


def roles_of(dataset: str) -> Roles:
    return Roles(read_table(paths.needed("splits", dataset, "clips.csv")))
