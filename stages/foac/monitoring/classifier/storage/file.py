"""Reads and writes the classifier file."""

from pathlib import Path

import numpy as np

from foac.core.errors import FoacError
from foac.core.storage.tensor_files import Arrays, nested, read_tensors, under, write_tensors
from foac.methods.exports import pack_models, unpack_models
from foac.monitoring.classifier.background import Background
from foac.monitoring.classifier.enrolment.examples import check_labels
from foac.monitoring.classifier.excerpts.excerpt import Excerpt
from foac.monitoring.classifier.features.encoder_set import EncoderSet
from foac.monitoring.classifier.features.extractors import (
    FeatureExtractor,
    MapExtractor,
    StatisticsExtractor,
)
from foac.monitoring.classifier.held_out import HeldOutScores
from foac.monitoring.classifier.lazy_scanner import LazyScanner
from foac.monitoring.classifier.model import Model
from foac.monitoring.classifier.storage.header import (
    FORMAT_VERSION,
    ClassifierHeader,
    EncodersHeader,
    ExcerptHeader,
)
from foac.monitoring.classifier.storage.heads import pack_head, unpack_head
from foac.monitoring.classifier.storage.learnt import pack_learnt, unpack_learnt
from foac.monitoring.classifier.storage.migration import from_version_1
from foac.monitoring.classifier.storage.scanner import pack_scanner, unpack_scanner
from foac.monitoring.classifier.support import SupportSet
from foac.monitoring.detector.verifying.heads import PrototypeHead


def write_classifier(
    path: Path, model: Model, with_encoder: bool = False, with_detectors: bool = False
) -> None:
    """It fits the scanner first, unless that is put off and `with_detectors` is false."""
    support, extractor, lazy = model.support, model.support.extractor, model.lazy_scanner
    encoders = extractor.encoders.with_weights() if with_encoder else extractor.encoders
    models, weights = pack_models(encoders.descriptions, encoders.weights, encoders.method)
    header = ClassifierHeader(
        hearing=extractor.windowing,
        source=EncodersHeader(**dict(models), fingerprint=encoders.fingerprint),
        blocks=extractor.blocks if isinstance(extractor, StatisticsExtractor) else {},
        examples=support.examples,
        wishes=model.operating_point,
        clip_threshold=model.clip,
        band_hz=support.band_hz,
        excerpts=[ExcerptHeader(**vars(e), bytes=len(e.flac)) for e in support.excerpts],
    )
    flac = bytearray().join(excerpt.flac for excerpt in support.excerpts)
    tensors = {"views": support.views, "reference": support.reference}
    tensors |= nested("source", weights) | nested("held", vars(model.held))
    tensors |= nested("learnt", pack_learnt(model.learnt, support.classes))
    tensors["excerpts/flac"] = np.frombuffer(flac, np.uint8)
    if support.background:
        tensors |= nested("background", vars(support.background))
    if isinstance(model.head, PrototypeHead):  # a method's head is rebuilt from the support set
        tensors |= nested("head", pack_head(model.head))
    if with_detectors or not lazy.is_put_off:
        header.scan_threshold = model.scan_threshold()
        header.scanner, fitted = pack_scanner(lazy.get())
        tensors |= nested("scanner", fitted)
        for label, sketches in lazy.sketches.items():
            tensors[f"sketches/{support.classes.index(label)}"] = sketches
    if extractor.encoders.is_loaded:
        extractor.cpu_graph()  # now, so that the next command need not load them
    write_tensors(path, "classifier", FORMAT_VERSION, header.model_dump(), tensors)


def read_classifier(path: Path, encoder: EncoderSet | None = None) -> tuple[Model, int]:
    """The model, and the format version that the file has."""
    about, tensors = read_tensors(path, "classifier", FORMAT_VERSION)
    try:
        if (version := about["format_version"]) == 1:
            about, tensors = from_version_1(about, tensors)
        return _assemble(ClassifierHeader.model_validate(about), tensors, encoder), version
    except FoacError as error:
        raise FoacError(f"{path}: {error}") from None
    except (LookupError, TypeError, ValueError, RuntimeError, AttributeError):
        raise FoacError(f"{path}: is damaged. Restore a copy, or enrol again") from None


def _assemble(header: ClassifierHeader, tensors: Arrays, given: EncoderSet | None) -> Model:
    # No real row is all zeros. In a file with no checksum, this finds a blank stretch.
    for name in ("views", "reference", "background/raw"):
        if name in tensors and not tensors[name].view(np.uint8).any(axis=-1).all():
            raise FoacError("is damaged. Restore a copy, or enrol again")
    check_labels(example.label for example in header.examples)
    support = SupportSet(
        extractor := _extractor(header, tensors, given),
        header.examples,
        tensors["views"],
        tensors["reference"],
        Background(**stored) if (stored := under("background", tensors)) else None,
        _excerpts(header, tensors["excerpts/flac"]),
        header.band_hz,
    )
    lazy, is_stored = LazyScanner(support), isinstance(extractor, StatisticsExtractor)
    if header.scanner is not None:
        scanner = unpack_scanner(header.scanner, under("scanner", tensors), support)
        sketches = {support.classes[int(n)]: t for n, t in under("sketches", tensors).items()}
        lazy = LazyScanner(support, scanner, sketches)
    return Model(
        support,
        unpack_head(under("head", tensors), extractor) if is_stored else support.fit_head(),
        HeldOutScores(**under("held", tensors)),
        header.wishes,
        header.clip_threshold,
        header.scan_threshold,
        lazy,
        unpack_learnt(under("learnt", tensors), support.classes),
    )


def _excerpts(header: ClassifierHeader, data: np.ndarray) -> tuple[Excerpt, ...]:
    excerpts, end = [], 0
    for fields in map(dict, header.excerpts):
        start, end = end, end + fields.pop("bytes")
        excerpts.append(Excerpt(data[start:end].tobytes(), **fields))
    labels = {e.label for e in excerpts} | {box.label for e in excerpts for box in e.boxes}
    is_whole = end == len(data) and all(e.flac.startswith(b"fLaC") for e in excerpts)
    if not is_whole or labels - {None, *(example.label for example in header.examples)}:
        raise FoacError("its examples' audio is damaged. Restore a copy, or enrol again")
    return tuple(excerpts)


def _extractor(
    header: ClassifierHeader, tensors: Arrays, given: EncoderSet | None
) -> FeatureExtractor:
    models = unpack_models(header.source, under("source", tensors))
    encoders = EncoderSet(*models, header.source.fingerprint)
    if given is not None:
        encoders.require(given.fingerprint, "the encoder that was given")
        encoders = encoders.with_weights(given)
    if encoders.method is not None:
        return MapExtractor(encoders, header.hearing, encoders.method)
    return StatisticsExtractor(encoders, header.hearing, header.blocks)
