"""Where a stage keeps its trainings until it has written its outputs."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pipeline import paths
from pipeline.fingerprints import planned
from pipeline.params import Params

from foac.core.storage.files import file_digest, fingerprint, remove

_KEYS = ("way", "shot", "open_way", "queries", "seed", "grid.embed", "grid.meta_train")


@contextmanager
def checkpoints(
    params: Params, stage: str, dataset: str, experiment: str, *settings: Any
) -> Iterator[Path]:
    """A folder that only a run with the same code, data and settings finds. Success removes it."""
    code = planned(f"stages/{stage}"), planned(f"experiments/{experiment}")
    name = experiment.rpartition("/")[2]
    inputs = [
        *paths.data("inputs", dataset).glob(f"{experiment}.json"),
        *paths.data("blends", dataset, name).glob("*/banks.safetensors"),
    ]
    run = fingerprint(code, [*map(file_digest, inputs)], [params[key] for key in _KEYS], settings)
    yield (folder := paths.scratch(stage, f"{dataset}-{name}-{run}"))
    remove(folder)
