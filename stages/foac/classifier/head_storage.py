"""A head's part of the classifier file."""

from foac.classifier.features import FeatureExtractor, MapExtractor, StatisticsExtractor
from foac.core.tensor_files import Arrays, required_fields, to_stored
from foac.streaming.heads import Head, PrototypeHead, Scaler

# Each maps a stored name to a field. The names on the left are users' data, and never change.
_PROTOTYPES = {"basis": "basis", "prototypes": "prototypes"}
_SCALER = {"balance.centre": "centre", "balance.spread": "spread", "balance.weights": "weights"}


def pack_head(head: Head) -> Arrays:
    """Of a method's head, only the examples: the method is stored with the encoders."""
    if isinstance(head, PrototypeHead):
        return to_stored(head, _PROTOTYPES) | to_stored(head.scaler, _SCALER)
    from foac.classifier.method_head import MethodHead

    assert isinstance(head, MethodHead)
    return {"examples": head.support[0].flatten(1).numpy(), "labels": head.labels[0].numpy()}


def unpack_head(stored: Arrays, extractor: FeatureExtractor) -> Head:
    if isinstance(extractor, MapExtractor):
        from foac.classifier.method_head import MethodHead

        return MethodHead(extractor.method, stored["examples"], stored["labels"])
    assert isinstance(extractor, StatisticsExtractor)
    scaler = Scaler(list(extractor.blocks.values()), **required_fields(stored, _SCALER))
    if {len(scaler.centre), len(scaler.spread)} != {sum(scaler.sizes)}:
        raise ValueError("the head does not fit the blocks")
    return PrototypeHead(scaler, **required_fields(stored, _PROTOTYPES))
