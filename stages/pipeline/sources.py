"""Which source a dataset's name stands for."""

from pipeline.params import Params

from foac.research.datasets.source import DatasetSource, find_source


def source_of(params: Params, dataset: str, is_folder: bool) -> DatasetSource:
    return params.block(
        f"datasets.{dataset}.download", find_source("folder" if is_folder else dataset)
    )
