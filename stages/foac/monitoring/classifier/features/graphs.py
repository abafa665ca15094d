"""Keeps a classifier's encoders as an ONNX graph, so that later commands start without torch."""

from foac.core.compute.graph_cache import cached_graph
from foac.core.compute.graphs import Graph
from foac.core.storage.files import fingerprint
from foac.monitoring.classifier.features.encoder_set import EncoderSet

_VERSION = 1  # it is in the files' names. Raise it when the same encoders give another graph
_TRACEABLE = {"timm", "whisper"}  # others may branch on their input, which a trace can't follow


def is_traceable(encoders: EncoderSet) -> bool:
    parts = encoders.descriptions.values()
    return {part["settings"].get("backbone", "timm") for part in parts} <= _TRACEABLE


def encoder_graph(encoders: EncoderSet, blocks: dict[str, int]) -> Graph | None:
    """From windows of any length to these blocks. It is traced if the user's cache lacks it."""
    if not is_traceable(encoders):
        return None
    parts = encoders.descriptions.values()
    shapes = [[part["settings"].get("depth"), part["config"], part["front_end"]] for part in parts]
    key = fingerprint(_VERSION, encoders.fingerprint, shapes, list(blocks.items()))

    def trace() -> bytes | None:
        from foac.monitoring.classifier.features.tracing import traced

        return traced(encoders, blocks)

    source = cached_graph(key, trace)
    return None if source is None else Graph(source, is_threaded=True)
