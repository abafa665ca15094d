"""A scanner's part of the classifier file, which has the weights and settings behind its scores."""

import numpy as np
from safetensors.numpy import load, save

from foac.core.storage.tensor_files import Arrays, Header, nested, under
from foac.monitoring.classifier.features.extractors import FeatureExtractor
from foac.monitoring.classifier.scan_fit import ScanFit, new_cutter
from foac.monitoring.classifier.storage.heads import pack_head, unpack_head
from foac.monitoring.classifier.support import SupportSet
from foac.monitoring.detector.detector import Check, Detector
from foac.monitoring.detector.proposing.matching import MEMORY, Matcher
from foac.monitoring.detector.scanner import Scanner
from foac.monitoring.detector.spectrogram import Band, Spectrogram

# Of `monitoring/detector`. Raise it when a stored scanner would give other scores: files with a
# lower one are then fitted again, and their stored thresholds and kept candidates are not used.
VERSION = 1


class DetectorHeader(Header):
    spectrogram: Spectrogram
    band_hz: Band
    shortest_s: float
    typical_s: float
    longest_s: float
    check: Check | None
    bias: float
    steady_logit: float | None


class ScannerHeader(Header):
    version: int = VERSION
    hours: float
    lacked: tuple[str, ...] = ()
    detectors: list[DetectorHeader]


def pack_matcher(matcher: Matcher) -> Arrays:
    assert isinstance(matcher.source, bytes)
    return {"graph": np.frombuffer(matcher.source, np.uint8)}


def pack_scanner(fit: ScanFit) -> tuple[ScannerHeader, Arrays]:
    scanner = fit.scanner
    tensors = pack_matcher(scanner.matcher) | {"pulls": fit.pulls}
    tensors |= nested("head", pack_head(scanner.head) if scanner.head else {})
    for number, (label, detector) in enumerate(scanner.detectors.items()):
        measured = {"peaks": fit.peaks[label], "held_out": fit.held_out[label]}
        tensors |= nested(str(number), nested("memory", detector.memory) | measured)
    detectors = [DetectorHeader.model_validate(own) for own in scanner.detectors.values()]
    return ScannerHeader(hours=fit.hours, lacked=fit.lacked, detectors=detectors), tensors


def unpack_scanner(header: ScannerHeader, tensors: Arrays, support: SupportSet) -> ScanFit:
    own = {label: under(str(number), tensors) for number, label in enumerate(support.classes)}
    detectors = {
        label: Detector(**dict(about), memory=under("memory", own[label]))
        for label, about in zip(support.classes, header.detectors, strict=True)
    }
    if any(
        tuple(sorted(d.memory)) != MEMORY and (d.memory or not d.check) for d in detectors.values()
    ):
        raise ValueError("a detector lacks a part")
    cutter, head = new_cutter(support, detectors), None
    if isinstance(cutter.network, FeatureExtractor):
        head = unpack_head(under("head", tensors), cutter.network)
    scanner = Scanner(detectors, Matcher(tensors["graph"].tobytes()), cutter, head)
    peaks, held_out = ({k: own[k][name] for k in own} for name in ("peaks", "held_out"))
    return ScanFit(scanner, header.hours, peaks, held_out, tensors["pulls"], header.lacked)


def as_bytes(fit: ScanFit) -> bytes:
    header, tensors = pack_scanner(fit)
    tensors["header"] = np.frombuffer(header.model_dump_json().encode(), np.uint8)
    return save({name: np.asarray(values, order="C") for name, values in tensors.items()})


def from_bytes(data: bytes, support: SupportSet) -> ScanFit:
    header = ScannerHeader.model_validate_json((tensors := load(data))["header"].tobytes())
    return unpack_scanner(header, tensors, support)
