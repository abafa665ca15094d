"""A head's part of the classifier file."""

from foac.core.compute.scaling import Scaler
from foac.core.storage.tensor_files import Arrays
from foac.monitoring.classifier.features.extractors import (
    FeatureExtractor,
    MapExtractor,
    StatisticsExtractor,
)
from foac.monitoring.detector.verifying.heads import Head, PrototypeHead

_MOMENTS = ("centre", "spread", "weights")


def pack_head(head: Head) -> Arrays:
    """Of a method's head, only the examples: the method is stored with the encoders."""
    if isinstance(head, PrototypeHead):
        moments = {f"balance.{name}": getattr(head.scaler, name) for name in _MOMENTS}
        return {"basis": head.basis, "prototypes": head.prototypes} | moments
    from foac.monitoring.classifier.method_head import MethodHead

    assert isinstance(head, MethodHead)
    return {"examples": head.support[0].flatten(1).numpy(), "labels": head.labels[0].numpy()}


def unpack_head(stored: Arrays, extractor: FeatureExtractor) -> Head:
    if isinstance(extractor, MapExtractor):
        from foac.monitoring.classifier.method_head import MethodHead

        return MethodHead(extractor.method, stored["examples"], stored["labels"])
    assert isinstance(extractor, StatisticsExtractor)
    moments = (stored[f"balance.{name}"] for name in _MOMENTS)
    scaler = Scaler(list(extractor.blocks.values()), *moments)
    if {len(scaler.centre), len(scaler.spread)} != {sum(scaler.sizes)}:
        raise ValueError("the head does not fit the blocks")
    return PrototypeHead(scaler, stored["basis"], stored["prototypes"])
