"""Reads and writes the classifier file."""

import functools
from pathlib import Path

import numpy as np

from foac.core.errors import FoacError
from foac.core.progress import warn
from foac.core.storage.copies import free_old_name, keep_old
from foac.core.storage.files import draft_of, file_digest, publish
from foac.core.storage.replacing import require_file_name, store
from foac.core.storage.tensor_files import Arrays, nested, read_tensors, under, write_tensors
from foac.methods.exports import pack_models, unpack_models
from foac.monitoring.classifier.background import Background
from foac.monitoring.classifier.enrolment.examples import check_labels
from foac.monitoring.classifier.feature_set import FeatureSet
from foac.monitoring.classifier.features.encoder_set import DEFAULT, EncoderSet
from foac.monitoring.classifier.features.extractors import (
    FeatureExtractor,
    MapExtractor,
    StatisticsExtractor,
)
from foac.monitoring.classifier.fits import ClipFit, Fits
from foac.monitoring.classifier.held_out import HeldOutScores
from foac.monitoring.classifier.model import Model
from foac.monitoring.classifier.storage import audio
from foac.monitoring.classifier.storage.header import (
    FORMAT_VERSION,
    ClassifierHeader,
    EncodersHeader,
)
from foac.monitoring.classifier.storage.heads import pack_head, unpack_head
from foac.monitoring.classifier.storage.migration import migrated
from foac.monitoring.classifier.storage.scanner import VERSION, pack_scanner, unpack_scanner
from foac.monitoring.classifier.support import SupportSet
from foac.monitoring.classifier.thresholds import ALL
from foac.monitoring.detector.verifying.heads import PrototypeHead


def save_classifier(
    path: Path,
    model: Model,
    expected: str | None = None,
    keep: bool = False,
    with_encoder: bool = False,
    with_detectors: bool = False,
) -> str:
    """Writes it and its audio as `store` does, and returns its hash."""
    require_file_name(path)
    header, tensors, rest = _pack(model, with_encoder, with_detectors)
    write = functools.partial(
        write_tensors,
        kind="classifier",
        version=FORMAT_VERSION,
        about=header.model_dump(),
        tensors=tensors,
    )
    beside, kept = audio.audio_file(path), free_old_name(path.resolve())
    require_file_name(beside)
    with draft_of(beside) as draft:
        audio.write_audio(draft, rest)
        lacks = any(own.whole and own.whole not in rest for own in header.excerpts)
        is_stray = beside.exists() and (lacks or not path.exists())  # it may be another's
        digest = store(path, write, expected, keep)
        if beside.exists() and kept.exists():
            beside.rename(audio.audio_file(kept))
        elif is_stray and file_digest(beside) != file_digest(draft):
            keep_old(beside)
        if rest:
            publish(draft, beside)
        else:
            beside.unlink(missing_ok=True)
    return digest


def _pack(
    model: Model, with_encoder: bool, with_detectors: bool
) -> tuple[ClassifierHeader, Arrays, Arrays]:
    """The description and the tensors, and the audio that goes beside them."""
    support, fits = model.support, model.fits
    excerpts, calls, rest = audio.pack_excerpts([*support.excerpts, *support.verdicts])
    header = ClassifierHeader(
        hearing=support.windowing,
        examples=support.examples,
        is_encoder_chosen=support.is_encoder_chosen,
        band_hz=support.band_hz,
        excerpts=excerpts,
        thresholds=model.point,
    )
    tensors, fitted = {"excerpts/flac": calls}, []
    if with_detectors or not fits.is_scan_put_off:
        header.scanner, scanner = pack_scanner(fits.scan)
        tensors, fitted = tensors | nested("scanner", scanner), ["scan"]
    if with_encoder or support.has_features or fits.stored_clip:
        features, clip, fitted = support.features, fits.clip, [*fitted, "classify"]
        extractor = features.extractor
        encoders = extractor.encoders.with_weights() if with_encoder else extractor.encoders
        models, weights = pack_models(encoders.descriptions, encoders.weights, encoders.method)
        header.source = EncodersHeader(**dict(models), fingerprint=encoders.fingerprint)
        header.blocks = extractor.blocks if isinstance(extractor, StatisticsExtractor) else {}
        tensors |= {"views": features.views, "reference": features.reference}
        tensors |= nested("source", weights) | nested("held", vars(clip.held))
        tensors |= nested("background", vars(features.background) if features.background else {})
        if isinstance(clip.head, PrototypeHead):  # a method's head is rebuilt from the examples
            tensors |= nested("head", pack_head(clip.head))
        if extractor.encoders.is_loaded:
            extractor.cpu_graph()  # now, so that the next command need not load them
    elif isinstance(support.heard, tuple):
        header.window_bytes = tuple(map(len, support.heard))
        tensors["windows/flac"] = np.frombuffer(b"".join(support.heard), np.uint8)
    for command in fitted:
        if ALL not in model.point.rows(command):
            header.thresholds = header.thresholds.with_rows(command, model.table(command))
    return header, tensors, rest


def read_classifier(path: Path, encoder: EncoderSet | None = None) -> tuple[Model, int]:
    """The model, and the format version that the file has."""
    about, tensors = read_tensors(path, "classifier", FORMAT_VERSION)
    version = about["format_version"]
    rest = audio.read_audio(audio.audio_file(path)) if version == FORMAT_VERSION else {}
    try:
        header = ClassifierHeader.model_validate(migrated(about, tensors))
        model = _assemble(header, tensors, rest, encoder, path)
    except FoacError as error:
        raise FoacError(f"{path}: {error}") from None
    except (LookupError, TypeError, ValueError, RuntimeError, AttributeError):
        raise FoacError(f"{path}: is damaged. Restore a copy, or enrol again") from None
    return model, version


def _assemble(
    header: ClassifierHeader, tensors: Arrays, rest: Arrays, given: EncoderSet | None, path: Path
) -> Model:
    check_labels(labels := [example.label for example in header.examples])
    excerpts = list(audio.unpack_excerpts(header.excerpts, tensors["excerpts/flac"], rest))
    named = {e.label for e in excerpts} | {box.label for e in excerpts for box in e.boxes}
    if named - {None, *labels}:
        raise FoacError("its examples' audio is damaged. Restore a copy, or enrol again")
    heard, clip = _heard(header, tensors, given)
    support = SupportSet(
        header.hearing,
        header.examples,
        heard,
        tuple(excerpt for excerpt in excerpts if excerpt.is_right is None),
        tuple(excerpt for excerpt in excerpts if excerpt.is_right is not None),
        header.band_hz,
        header.is_encoder_chosen,
    )
    point = header.thresholds
    if header.scanner is None:
        return Model(Fits(support, clip), point)
    if header.scanner.version == VERSION and rest.keys().isdisjoint(header.scanner.lacked):
        scan = unpack_scanner(header.scanner, under("scanner", tensors), support)
        return Model(Fits(support, clip, scan), point)
    if stored := [label for label, row in point.scan.items() if row.source == "stored"]:
        warn(
            f"{path}: its detectors are fitted again, which ends the thresholds to scan that were "
            f"stored for {', '.join(stored)}"
        )
    rows = {label: row for label, row in point.scan.items() if row.source == "given"}
    key = file_digest(path) + "".join(sorted(rest))
    return Model(Fits(support, clip, old_file=key), point.with_rows("scan", rows))


def _heard(
    header: ClassifierHeader, tensors: Arrays, given: EncoderSet | None
) -> tuple[FeatureSet | tuple[bytes, ...], ClipFit | None]:
    """The examples as `classify` hears them, and its fit if the file has one."""
    if header.source is None:
        if given is not None and ",".join(given.descriptions) != DEFAULT:
            raise FoacError(f"was enrolled with the encoders {DEFAULT}. Enrol the examples again")
        return tuple(audio.flac_files(tensors["windows/flac"], header.window_bytes)), None
    # No real row is all zeros. In a file with no checksum, this finds a blank stretch.
    for name in ("views", "reference", "background/raw"):
        if name in tensors and not tensors[name].view(np.uint8).any(axis=-1).all():
            raise FoacError("is damaged. Restore a copy, or enrol again")
    models = unpack_models(header.source, under("source", tensors))
    encoders = EncoderSet(*models, header.source.fingerprint)
    if given is not None:
        encoders.require(given.fingerprint, "the encoder that was given")
        encoders = encoders.with_weights(given)
    extractor: FeatureExtractor = StatisticsExtractor(encoders, header.hearing, header.blocks or {})
    if encoders.method is not None:
        extractor = MapExtractor(encoders, header.hearing, encoders.method)
    background = Background(**stored) if (stored := under("background", tensors)) else None
    heard = FeatureSet(
        extractor, header.examples, tensors["views"], tensors["reference"], background
    )
    head = heard.fit_head() if encoders.method else unpack_head(under("head", tensors), extractor)
    return heard, ClipFit(head, HeldOutScores(**under("held", tensors)))
