"""Keeps a classifier's encoders as an ONNX graph, so that later commands start without torch."""

import os
from pathlib import Path

import platformdirs

from foac.classifier.encoder_set import EncoderSet
from foac.core.files import fingerprint
from foac.core.graphs import Graph
from foac.core.progress import warn
from foac.core.sealed_files import open_sealed, write_sealed

_VERSION = 1  # it is in the files' names. Raise it when the same encoders give another graph
_TRACEABLE = {"timm", "whisper"}  # others may branch on their input, which a trace can't follow


def encoder_graph(encoders: EncoderSet, blocks: dict[str, int]) -> Graph | None:
    """From windows of any length to these blocks. It is traced if the user's cache lacks it."""
    parts = encoders.descriptions.values()
    if not {part["settings"].get("backbone", "timm") for part in parts} <= _TRACEABLE:
        return None
    shapes = [[part["settings"].get("depth"), part["config"], part["front_end"]] for part in parts]
    key = fingerprint(_VERSION, encoders.fingerprint, shapes, list(blocks.items()))
    with open_sealed(path := _cache() / f"{key}.graph") as (file, size):
        if size:
            return Graph(file.read(size), is_threaded=True)
    from foac.classifier.tracing import traced

    if (source := traced(encoders, blocks)) is None:
        return None
    try:
        with write_sealed(path) as write:
            write(source)
    except OSError as error:
        warn(
            f"{path.parent}: can't be written to ({error.strerror}), so each command starts "
            "slowly. Set FOAC_CACHE to another folder"
        )
    return Graph(source, is_threaded=True)


def _cache() -> Path:
    return Path(os.environ.get("FOAC_CACHE") or platformdirs.user_cache_path("foac"))
