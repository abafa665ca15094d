"""A head's part of the classifier file."""

from foac.classifier.features import FeatureExtractor, MapExtractor, StatisticsExtractor
from foac.classifier.heads import Head, MethodHead, PrototypeHead
from foac.core.tensor_files import from_stored, to_stored
from foac.methods.exports import Tensors

# Maps a stored name to a field. The names on the left are users' data, and never change.
_PROTOTYPES = {
    "basis": "basis",
    "prototypes": "prototypes",
    "balance.centre": "scaler.centre",
    "balance.spread": "scaler.spread",
    "balance.weights": "scaler.weights",
}


def pack_head(head: Head) -> Tensors:
    """Of a method's head, only the examples: the method is stored with the encoders."""
    if isinstance(head, PrototypeHead):
        return to_stored(head, _PROTOTYPES)
    return {"examples": head.support[0].flatten(1), "labels": head.labels[0]}


def unpack_head(stored: Tensors, extractor: FeatureExtractor) -> Head:
    if isinstance(extractor, MapExtractor):
        method = extractor.method
        return MethodHead(method.module, method.banks.width, stored["examples"], stored["labels"])
    assert isinstance(extractor, StatisticsExtractor)
    return PrototypeHead(list(extractor.blocks.values()), from_stored(stored, _PROTOTYPES))
