"""A scanner's part of the classifier file.

Every stored name is spelt out here, so that renaming code never changes the format. Only a
network's weights have the names of its layers.
"""

from typing import Any

import numpy as np

from foac.classifier.head_storage import pack_head, unpack_head
from foac.classifier.scanner.assembly import new_cutter, new_sketcher, scan_extractor
from foac.classifier.support import SupportSet
from foac.core.tensor_files import Arrays, from_stored, nested, to_stored, under
from foac.detectors.detector import Detector
from foac.detectors.network_graph import network_of
from foac.detectors.spectrogram import Spectrogram
from foac.detectors.templates import Template
from foac.streaming.scanner import Scanner
from foac.streaming.scoring import Verifier

# Each maps a stored name to a field. The names on the left are users' data, and never change.
# A field may be a number, a truth value, a tuple of numbers, or an array.
_SCANNER = {"peaks": "peaks", "peak_classes": "peak_classes", "hours": "hours"}
_BLOCKS = {"blocks": "blocks", "sketched_blocks": "sketched_blocks"}  # left out where None
_CUTTER = {"heard_hz": "heard_hz"}
_VERIFIER = {"known": "known", "origin": "origin", "unit": "unit"}
_DETECTOR = {
    "band_hz": "band_hz",
    "is_narrow": "is_narrow",
    "is_steady": "is_steady",
    "shortest_s": "shortest_s",
    "typical_s": "typical_s",
    "longest_s": "longest_s",
    "pause_s": "pause_s",
    "likeness": "likeness",
}
_SPECTROGRAM = {
    "rate_hz": "rate_hz",
    "hop": "hop",
    "size": "size",
    "low_hz": "low_hz",
    "high_hz": "high_hz",
}
_TEMPLATE = {"pattern": "pattern", "before": "before", "after": "after"}

About = dict[str, Any]


def pack_scanner(scanner: Scanner) -> tuple[About, Arrays]:
    """Its description and its tensors."""
    tensors = nested("verifier/head", pack_head(scanner.verifier.head))
    about = _pack(scanner, _SCANNER, "background", tensors)
    about |= {name: count for name, count in to_stored(scanner, _BLOCKS).items() if count}
    about["cutter"] = _pack(scanner.cutter, _CUTTER, "cutter", tensors)
    about["verifier"] = _pack(scanner.verifier, _VERIFIER, "verifier", tensors)
    about["detectors"] = [
        _pack_detector(detector, f"detectors/{number}", tensors)
        for number, detector in enumerate(scanner.cutter.detectors)
    ]
    return about, tensors


def unpack_scanner(about: About, tensors: Arrays, support: SupportSet) -> Scanner:
    numbered = zip(range(len(support.classes)), about["detectors"], strict=True)
    detectors = [_unpack_detector(own, f"detectors/{n}", tensors) for n, own in numbered]
    counts = from_stored({name: about.get(name) for name in _BLOCKS}, _BLOCKS)
    extractor = scan_extractor(support, counts["blocks"])
    heard = _unpack(about["cutter"], _CUTTER, "cutter", tensors)
    head = unpack_head(under("verifier/head", tensors), extractor)
    return Scanner(
        support.classes,
        new_cutter(extractor, detectors, **heard),
        Verifier(head, **_unpack(about["verifier"], _VERIFIER, "verifier", tensors)),
        new_sketcher(support, counts["sketched_blocks"]),
        **_unpack(about, _SCANNER, "background", tensors),
        **counts,
    )


def _pack_detector(detector: Detector, prefix: str, tensors: Arrays) -> About:
    about = _pack(detector, _DETECTOR, prefix, tensors)
    about["spectrogram"] = _pack(detector.spectrogram, _SPECTROGRAM, prefix, tensors)
    about["templates"] = [
        _pack(template, _TEMPLATE, f"{prefix}/templates/{number}", tensors)
        for number, template in enumerate(detector.templates)
    ]
    about["has_network"] = detector.network is not None
    if detector.network is not None:
        tensors |= nested(f"{prefix}/network", detector.network.weights)
    return about


def _unpack_detector(about: About, prefix: str, tensors: Arrays) -> Detector:
    return Detector(
        spectrogram=Spectrogram(**_unpack(about["spectrogram"], _SPECTROGRAM, prefix, tensors)),
        templates=[
            Template(**_unpack(own, _TEMPLATE, f"{prefix}/templates/{number}", tensors))
            for number, own in enumerate(about["templates"])
        ],
        network=network_of(under(f"{prefix}/network", tensors)) if about["has_network"] else None,
        **_unpack(about, _DETECTOR, prefix, tensors),
    )


def _pack(value: object, keys: dict[str, str], prefix: str, tensors: Arrays) -> About:
    """Its plain fields. Those that are arrays are added to `tensors`, under `prefix`."""
    about = {}
    for name, field in to_stored(value, keys).items():
        if isinstance(field, np.ndarray):
            tensors[f"{prefix}/{name}"] = field
        else:
            about[name] = np.asarray(field).tolist()
    return about


def _unpack(about: About, keys: dict[str, str], prefix: str, tensors: Arrays) -> dict[str, Any]:
    """The reverse of `_pack`: the arguments that make the object again."""

    def field(name: str) -> Any:
        if name not in about:
            return tensors[f"{prefix}/{name}"]
        return tuple(about[name]) if isinstance(about[name], list) else about[name]

    return from_stored({name: field(name) for name in keys}, keys)
