"""The classifier file. docs/classifier-reference.md describes its format."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

from torch import Tensor

from foac.classifier.background import Background
from foac.classifier.crossfit import HeldOut
from foac.classifier.ear import Ear
from foac.classifier.evidence import Evidence
from foac.classifier.examples import Example, check_labels
from foac.classifier.fitted import Fitted
from foac.classifier.heads import FittedHead
from foac.classifier.hearing import Hearing
from foac.classifier.sources import Source
from foac.classifier.thresholds import Threshold, Wishes
from foac.core.errors import FoacError
from foac.core.tensor_files import nested, read_tensors, under, write_tensors

FORMAT_VERSION = 1


def write_classifier(path: Path, fitted: Fitted, with_encoder: bool = False) -> None:
    evidence, ear = fitted.evidence, fitted.evidence.ear
    source = ear.source.with_weights() if with_encoder else ear.source
    about = {
        "hearing": ear.hearing.model_dump(),
        "source": source.about,
        "blocks": ear.sizes,
        "examples": [asdict(example) for example in evidence.examples],
        "wishes": fitted.wishes.model_dump(),
        "clip_threshold": fitted.clip.model_dump(),
        "scan_threshold": fitted.scan.model_dump(),
    }
    tensors = (
        {"views": evidence.views, "reference": evidence.reference}
        | nested("source", source.tensors)
        | nested("background", vars(evidence.background) if evidence.background else {})
        | nested("held", vars(fitted.held))
        | nested("head", fitted.head.state_dict() if ear.sizes else {})
        | nested("scan_head", fitted.scan_head.state_dict() if evidence.has_mixes else {})
    )
    write_tensors(path, "classifier", FORMAT_VERSION, about, tensors)


def read_classifier(path: Path, encoder: Source | None = None) -> Fitted:
    about, tensors = read_tensors(path, "classifier", FORMAT_VERSION)
    try:
        return _assemble(about, tensors, encoder)
    except FoacError as error:
        raise FoacError(f"{path}: {error}") from None
    except (KeyError, TypeError, ValueError, RuntimeError, AttributeError):
        raise FoacError(f"{path}: is damaged. Restore a copy, or enrol again") from None


def _assemble(about: dict[str, Any], tensors: dict[str, Tensor], encoder: Source | None) -> Fitted:
    source = Source(about["source"], under("source", tensors))
    if encoder is not None:
        source.require(encoder.about["fingerprint"], "the encoder that was given")
        source = source.with_weights(encoder)
    ear = Ear(source, Hearing(**about["hearing"]), about["blocks"])
    examples = [Example(**example) for example in about["examples"]]
    check_labels(example.label for example in examples)
    background = Background(**stored) if (stored := under("background", tensors)) else None
    evidence = Evidence(ear, examples, tensors["views"], tensors["reference"], background)
    sizes = list(ear.sizes.values())
    head = FittedHead(sizes, under("head", tensors)) if sizes else evidence.fit()
    return Fitted(
        evidence,
        head,
        FittedHead(sizes, under("scan_head", tensors)) if evidence.has_mixes else head,
        HeldOut(**under("held", tensors)),
        Wishes(**about["wishes"]),
        Threshold(**about["clip_threshold"]),
        Threshold(**about["scan_threshold"]),
    )
