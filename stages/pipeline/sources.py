"""Which source a dataset's name stands for."""

from pipeline.params import Params

from foac.core.settings import parse
from foac.research.datasets.source import DatasetSource, find_source


def source_name(params: Params, dataset: str, is_folder: bool) -> str:
    """`source: folder` is for a listing that is made outside this pipeline."""
    return "folder" if is_folder else params[f"datasets.{dataset}.download"].get("source", dataset)


def source_of(params: Params, dataset: str, is_folder: bool) -> DatasetSource:
    key = f"datasets.{dataset}.download"
    values = {name: value for name, value in params[key].items() if name != "source"}
    return parse(find_source(source_name(params, dataset, is_folder)), values, key)
