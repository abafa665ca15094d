"""Keeps ONNX graphs in the user's cache, since the libraries that write them are slow to load."""

import functools
import os
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import platformdirs

from foac.core.progress import warn
from foac.core.storage.sealed_files import open_sealed, write_sealed

Source = TypeVar("Source", bound=bytes | None)


def user_cache() -> Path:
    return Path(os.environ.get("FOAC_CACHE") or platformdirs.user_cache_path("foac"))


def cached_graph(key: str, make: Callable[[], Source]) -> Source | bytes:
    """What `make` gives. It is not called if the cache has a graph of that key."""
    folder = user_cache()
    with open_sealed(path := folder / f"{key}.graph") as (file, size):
        if size:
            return file.read(size)
    if (source := make()) is not None:
        try:
            with write_sealed(path) as write:
                write(source)
        except OSError as error:
            _warn_once(folder, error.strerror)
    return source


@functools.cache
def _warn_once(folder: Path, cause: str) -> None:
    warn(
        f"{folder}: can't be written to ({cause}), so each command starts slowly. "
        "Set FOAC_CACHE to another folder"
    )
