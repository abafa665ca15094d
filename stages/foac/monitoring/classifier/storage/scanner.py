"""A scanner's part of the classifier file."""

from foac.core.storage.tensor_files import Arrays, nested, under
from foac.monitoring.classifier.fitting.assembly import new_cutter, new_sketcher, scan_extractor
from foac.monitoring.classifier.fitting.network_graph import network_of
from foac.monitoring.classifier.storage.header import DetectorHeader, ScannerHeader
from foac.monitoring.classifier.storage.heads import pack_head, unpack_head
from foac.monitoring.classifier.support import SupportSet
from foac.monitoring.detector.proposing.detector import Detector
from foac.monitoring.detector.proposing.templates import Template
from foac.monitoring.detector.scanner import Scanner
from foac.monitoring.detector.verifying.scoring import Verifier


def pack_scanner(scanner: Scanner) -> tuple[ScannerHeader, Arrays]:
    tensors = nested("verifier/head", pack_head(scanner.verifier.head)) | {
        "verifier/known": scanner.verifier.known,
        "background/peaks": scanner.peaks,
        "background/peak_classes": scanner.peak_classes,
    }
    for number, detector in enumerate(detectors := scanner.cutter.detectors):
        own = {f"templates/{n}/pattern": t.pattern for n, t in enumerate(detector.templates)}
        own |= nested("network", detector.network.weights if detector.network else {})
        tensors |= nested(f"detectors/{number}", own)
    return ScannerHeader.model_validate(vars(scanner) | {"detectors": detectors}), tensors


def unpack_scanner(header: ScannerHeader, tensors: Arrays, support: SupportSet) -> Scanner:
    numbered = zip(range(len(support.classes)), header.detectors, strict=True)
    detectors = [_unpack_detector(own, under(f"detectors/{n}", tensors)) for n, own in numbered]
    extractor = scan_extractor(support, header.blocks)
    head = unpack_head(under("verifier/head", tensors), extractor)
    return Scanner(
        support.classes,
        new_cutter(extractor, detectors, header.cutter.heard_hz),
        Verifier(head, tensors["verifier/known"], **dict(header.verifier)),
        new_sketcher(support, header.sketched_blocks),
        tensors["background/peaks"],
        tensors["background/peak_classes"],
        header.hours,
        header.blocks,
        header.sketched_blocks,
    )


def _unpack_detector(header: DetectorHeader, tensors: Arrays) -> Detector:
    fields = dict(header)
    fields["network"] = network_of(under("network", tensors)) if fields.pop("has_network") else None
    fields["templates"] = [
        Template(tensors[f"templates/{number}/pattern"], own.before, own.after)
        for number, own in enumerate(header.templates)
    ]
    return Detector(**fields)
