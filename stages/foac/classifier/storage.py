"""Reads and writes the classifier file, which docs/classifier-reference.md describes.

Every stored name is spelt out here, so that renaming code never changes the format.
"""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from foac.audio.window_settings import WindowSettings
from foac.classifier.background import Background
from foac.classifier.encoder_set import EncoderSet
from foac.classifier.examples import Example, check_labels
from foac.classifier.features import FeatureExtractor, MapExtractor, StatisticsExtractor
from foac.classifier.head_storage import pack_head, unpack_head
from foac.classifier.held_out import HeldOutScores
from foac.classifier.lazy_scanner import LazyScanner
from foac.classifier.learning.storage import pack_learnt, unpack_learnt
from foac.classifier.model import Model
from foac.classifier.scanner.storage import pack_scanner, unpack_scanner
from foac.classifier.support import SupportSet
from foac.classifier.thresholds import OperatingPoint, Threshold
from foac.core.errors import FoacError
from foac.core.tensor_files import (
    Arrays,
    from_stored,
    nested,
    read_tensors,
    required_fields,
    to_stored,
    under,
    write_tensors,
)
from foac.detectors.excerpts import Box, Excerpt
from foac.methods.exports import pack_models, unpack_models
from foac.streaming.heads import Head, PrototypeHead

FORMAT_VERSION = 2  # a classifier with no excerpts is written as version 1

# Each maps a stored name to a field. The names on the left are users' data, and never change.
_WINDOWING = {
    "seconds": "seconds",
    "hop_s": "hop_s",
    "band_hz": "band_hz",
    "time_expansion": "time_expansion",
    "model_rate_hz": "model_rate_hz",
}
_EXAMPLE = {"name": "name", "label": "label", "group": "group", "digest": "digest"}
_THRESHOLD = {"value": "value", "basis": "basis"}
# These have a table for each format version.
_SCAN_THRESHOLD = {1: _THRESHOLD, 2: _THRESHOLD | {"by_class": "by_class"}}
_OPERATING_POINT = {
    1: {"false_accept": "false_accept", "false_alarms": "false_alarms", "thresholds": "thresholds"}
}
_OPERATING_POINT[2] = _OPERATING_POINT[1] | {
    "scan_thresholds": "scan_thresholds",
    "clip_thresholds": "clip_thresholds",
}
_BACKGROUND = {2: {"raw": "features", "stretch": "stretch", "is_clip": "is_clip", "hours": "hours"}}
_BACKGROUND[1] = _BACKGROUND[2] | {
    "is_scanned": "is_scanned",
    "prominence": "prominence",
    "beds": "noise",
    "bed_rows": "noise_rows",
}
_HELD_OUT = {
    2: {"nearest": "nearest", "examples": "examples", "typical": "typical", "clips": "clips"}
}
_HELD_OUT[1] = _HELD_OUT[2] | {"peaks": "peaks", "handicaps": "penalties"}
_EXCERPT = {
    "rate_hz": "rate_hz",
    "name": "name",
    "label": "label",
    "is_complete": "is_complete",
    "offset_s": "offset_s",
    "content": "content",
    "channel": "channel",
}
_BOX = {"label": "label", "start_s": "start_s", "end_s": "end_s", "band_hz": "band_hz"}


def write_classifier(
    path: Path, model: Model, with_encoder: bool = False, with_detectors: bool = False
) -> None:
    """It fits the scanner first, unless that is put off and `with_detectors` is false."""
    support, extractor = model.support, model.support.extractor
    version = 1 if support.excerpts is None else FORMAT_VERSION
    encoders = extractor.encoders.with_weights() if with_encoder else extractor.encoders
    models, weights = pack_models(encoders.descriptions, encoders.weights, encoders.method)
    about: dict[str, Any] = {
        "hearing": to_stored(extractor.windowing, _WINDOWING),
        "source": models | {"fingerprint": encoders.fingerprint},
        "blocks": extractor.blocks if isinstance(extractor, StatisticsExtractor) else {},
        "examples": [to_stored(example, _EXAMPLE) for example in support.examples],
        "wishes": to_stored(model.operating_point, _OPERATING_POINT[version]),
        "clip_threshold": to_stored(model.clip, _THRESHOLD),
    }
    tensors = {"views": support.views, "reference": support.reference} | nested("source", weights)
    tensors |= nested("held", to_stored(model.held, _HELD_OUT[version]))
    if support.background:
        tensors |= nested("background", to_stored(support.background, _BACKGROUND[version]))
    if isinstance(model.head, PrototypeHead):  # a method's head is rebuilt from the support set
        tensors |= nested("head", pack_head(model.head))
    if support.has_mixes:
        tensors |= nested("scan_head", pack_head(model.scan_head))
    lazy = model.lazy_scanner
    if lazy is None or with_detectors or not lazy.is_put_off:
        about["scan_threshold"] = to_stored(model.scan_threshold(), _SCAN_THRESHOLD[version])
        if lazy is not None:
            about["scanner"], fitted = pack_scanner(lazy.get())
            tensors |= nested("scanner", fitted)
            for label, sketches in lazy.sketches.items():
                tensors[f"sketches/{support.classes.index(label)}"] = sketches
    tensors |= nested("learnt", pack_learnt(model.learnt, support.classes))
    if support.excerpts is not None:
        about["band_hz"] = support.band_hz
        about["excerpts"], tensors["excerpts/flac"] = _pack_excerpts(support.excerpts)
    if extractor.encoders.is_loaded:
        extractor.cpu_graph()  # now, so that the next command need not load them
    write_tensors(path, "classifier", version, about, tensors)


def read_classifier(path: Path, encoder: EncoderSet | None = None) -> Model:
    about, tensors = read_tensors(path, "classifier", FORMAT_VERSION)
    try:
        return _assemble(about, tensors, encoder)
    except FoacError as error:
        raise FoacError(f"{path}: {error}") from None
    except (LookupError, TypeError, ValueError, RuntimeError, AttributeError):
        raise FoacError(f"{path}: is damaged. Restore a copy, or enrol again") from None


def _assemble(about: dict[str, Any], tensors: Arrays, given: EncoderSet | None) -> Model:
    # No real row is all zeros. In a file with no checksum, this finds a blank stretch.
    for name in ("views", "reference", "background/raw"):
        if name in tensors and not tensors[name].view(np.uint8).any(axis=-1).all():
            raise FoacError("is damaged. Restore a copy, or enrol again")
    extractor = _extractor(about, tensors, given)
    examples = [Example(**from_stored(example, _EXAMPLE)) for example in about["examples"]]
    check_labels(example.label for example in examples)
    version, stored = about["format_version"], under("background", tensors)
    background = Background(**required_fields(stored, _BACKGROUND[version])) if stored else None
    support = SupportSet(extractor, examples, tensors["views"], tensors["reference"], background)
    if version > 1:
        classes = set(support.classes)
        excerpts = _unpack_excerpts(about["excerpts"], tensors["excerpts/flac"], classes)
        band_hz = about["band_hz"] and tuple(about["band_hz"])
        support = replace(support, excerpts=excerpts, band_hz=band_hz)
    is_stored = isinstance(extractor, StatisticsExtractor)
    head = unpack_head(under("head", tensors), extractor) if is_stored else support.fit_head()
    scan = None
    if version == 1 or "scanner" in about:
        scan = Threshold(**required_fields(about["scan_threshold"], _SCAN_THRESHOLD[version]))
    return Model(
        support,
        head,
        HeldOutScores(**required_fields(under("held", tensors), _HELD_OUT[version])),
        OperatingPoint(**from_stored(about["wishes"], _OPERATING_POINT[version])),
        Threshold(**required_fields(about["clip_threshold"], _THRESHOLD)),
        scan,
        _scans_with(about, tensors, support, head),
        unpack_learnt(under("learnt", tensors), support.classes),
    )


def _scans_with(
    about: dict[str, Any], tensors: Arrays, support: SupportSet, head: Head
) -> Head | LazyScanner:
    extractor = support.extractor
    if support.excerpts is None:
        return unpack_head(under("scan_head", tensors), extractor) if support.has_mixes else head
    if "scanner" not in about:
        return LazyScanner(support)
    stored = about["scanner"], under("scanner", tensors)
    sketches = {support.classes[int(n)]: t for n, t in under("sketches", tensors).items()}
    return LazyScanner(support, unpack_scanner(*stored, support), sketches)


def _pack_excerpts(excerpts: tuple[Excerpt, ...]) -> tuple[list[dict[str, Any]], np.ndarray]:
    """A description of each, and their FLAC files end to end."""
    entries = [
        to_stored(excerpt, _EXCERPT)
        | {"bytes": len(excerpt.flac), "boxes": [to_stored(box, _BOX) for box in excerpt.boxes]}
        for excerpt in excerpts
    ]
    joined = bytearray().join(excerpt.flac for excerpt in excerpts)
    return entries, np.frombuffer(joined, np.uint8)


def _unpack_excerpts(
    entries: list[dict[str, Any]], data: np.ndarray, classes: set[str]
) -> tuple[Excerpt, ...]:
    excerpts, end = [], 0
    for entry in entries:
        start, end = end, end + entry["bytes"]
        boxes = tuple(
            Box(**from_stored(box | {"band_hz": box["band_hz"] and tuple(box["band_hz"])}, _BOX))
            for box in entry["boxes"]
        )
        fields = required_fields(entry, _EXCERPT)
        excerpts.append(Excerpt(data[start:end].tobytes(), boxes=boxes, **fields))
    labels = {e.label for e in excerpts} | {box.label for e in excerpts for box in e.boxes}
    is_whole = end == len(data) and all(e.flac.startswith(b"fLaC") for e in excerpts)
    if not is_whole or labels - classes - {None}:
        raise FoacError("its examples' audio is damaged. Restore a copy, or enrol again")
    return tuple(excerpts)


def _extractor(
    about: dict[str, Any], tensors: Arrays, given: EncoderSet | None
) -> FeatureExtractor:
    models = unpack_models(about["source"], under("source", tensors))
    encoders = EncoderSet(*models, about["source"]["fingerprint"])
    if given is not None:
        encoders.require(given.fingerprint, "the encoder that was given")
        encoders = encoders.with_weights(given)
    windowing = WindowSettings(**from_stored(about["hearing"], _WINDOWING))
    if encoders.method is not None:
        return MapExtractor(encoders, windowing, encoders.method)
    return StatisticsExtractor(encoders, windowing, about["blocks"])
