"""Which source a dataset's name stands for."""

from foac.datasets.source import Source, find_source
from pipeline.params import Params


def source_of(params: Params, dataset: str, is_folder: bool) -> Source:
    return params.block(
        f"datasets.{dataset}.download", find_source("folder" if is_folder else dataset)
    )
