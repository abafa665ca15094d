"""Draws episodes into a folder, and reads batches of them back."""

import functools
import multiprocessing
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from itertools import islice
from pathlib import Path

import numpy as np
from safetensors.numpy import load_file, save_file
from threadpoolctl import threadpool_limits

from foac.core.compute.threads import thread_count
from foac.core.progress import progress
from foac.research.events.episodes import SIZES, episodes
from foac.research.events.settings import SceneSettings

_BATCHES_A_FILE = 100


def write_episodes(folder: Path, settings: SceneSettings) -> None:
    """Each file has a seed of its own, so the number of cores makes no difference."""
    shards = [
        (number, name, first, min(_BATCHES_A_FILE, count - first))
        for number, (name, size) in enumerate(SIZES.items())
        for count in [max(1, round(size.share * settings.batches))]
        for first in range(0, count, _BATCHES_A_FILE)
    ]
    with ProcessPoolExecutor(thread_count(), multiprocessing.get_context("spawn")) as pool:
        written = pool.map(functools.partial(_write_shard, folder, settings.seed), shards)
        list(progress(written, "scenes", total=len(shards), unit="file"))


def _write_shard(folder: Path, seed: int, shard: tuple[int, str, int, int]) -> None:
    number, name, first, count = shard
    with threadpool_limits(1):
        endless = episodes(np.random.default_rng([seed, number, first]), SIZES[name])
        drawn = list(islice(endless, count * SIZES[name].batch))
    arrays = {key: np.stack([episode[key] for episode in drawn]) for key in drawn[0]}
    save_file(arrays, folder / f"{name}.{first:07}.safetensors")


def batches(folder: Path, rng: np.random.Generator) -> Iterator[dict[str, np.ndarray]]:
    """Without end, and each episode once before any comes again."""
    shards = {path: load_file(path) for path in sorted(folder.glob("*.safetensors"))}
    while True:
        dealt = [
            (arrays, rows)
            for path, arrays in shards.items()
            for size in [SIZES[path.name.partition(".")[0]].batch]
            for rows in rng.permutation(len(arrays["picture"])).reshape(-1, size)
        ]
        for arrays, rows in map(dealt.__getitem__, rng.permutation(len(dealt))):
            if np.diff(
                arrays["right"][rows, 0]
            ).all():  # a rare example is too long for its support
                yield {key: values[rows] for key, values in arrays.items()}
