"""Brings a classifier file of format version 1 to version 2, as it is loaded.

Version 1 has no audio of its examples, and scanned whole windows with a head of its own. That head
becomes the verifier, behind a steady detector for each class. Thresholds move to today's scale.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from foac.audio.windows.settings import WindowSettings
from foac.core.storage.tensor_files import Arrays, nested, under
from foac.monitoring.classifier.fitting.assembly import steady_detector
from foac.monitoring.classifier.storage.header import (
    CutterHeader,
    DetectorHeader,
    ScannerHeader,
    VerifierHeader,
)
from foac.monitoring.classifier.thresholds import ALL
from foac.monitoring.detector.verifying.scoring import Scorer, logit_of

_KNOWN = 0.7  # the verifier's usual score for a call that it has not seen
_LEAST_GAP = 0.1  # between the usual scores of the examples and of other sounds
_KEPT = {
    "held": ("nearest", "examples", "typical", "clips"),
    "background": ("raw", "stretch", "is_clip", "hours"),
}


def from_version_1(about: dict[str, Any], old: Arrays) -> tuple[dict[str, Any], Arrays]:
    windowing = WindowSettings(**about["hearing"])
    labels = [example["label"] for example in about["examples"]]
    classes, numbers = np.unique(labels, return_inverse=True)
    detector = steady_detector(windowing, round(windowing.rate_hz))
    scorer = Scorer(detector, _KNOWN, is_alone=len(classes) == 1)
    threshold, overrides = about["scan_threshold"], about["wishes"]["thresholds"]
    other, known = old["held/typical"].tolist()
    verifier = _verifier(scorer, other, known, threshold["value"])

    def moved(score: float) -> float:
        return scorer.clear_score((score - verifier.origin) / verifier.unit)

    tensors = {name: value for name, value in old.items() if _is_kept(name)}
    tensors["excerpts/flac"] = np.empty(0, np.uint8)
    # A trained head is stored as its examples. The peaks had no class, so they are dealt out.
    head = under("scan_head", old) or under("head", old)
    head = head or {"examples": old["views"][:, 0], "labels": numbers}
    peaks = np.array([moved(peak) for peak in np.sort(old["held/peaks"]).tolist()])
    tensors |= nested("scanner/verifier/head", head) | {
        "scanner/verifier/known": np.full(len(classes), _KNOWN),
        "scanner/background/peaks": peaks,
        "scanner/background/peak_classes": np.arange(len(peaks)) % len(classes),
    }
    # A class that the steady background resembles had a higher threshold where nothing stands out.
    logits = [scorer.steady_logit_for(excess / verifier.unit) for excess in old["held/handicaps"]]
    scanner = ScannerHeader(
        hours=0 if threshold["basis"] == "examples" else float(old["background/hours"]),
        cutter=CutterHeader(heard_hz=detector.band_hz),
        verifier=verifier,
        detectors=[
            DetectorHeader.model_validate(replace(detector, steady_logit=x)) for x in logits
        ],
    )
    overridden = {label: overrides.get(label, overrides.get(ALL)) for label in labels}
    stored = {label: moved(value) for label, value in overridden.items() if value is not None}
    value = round(moved(threshold["value"]), 9) + 0.0  # so that `info` never shows 0 as −0.000
    return about | {
        "wishes": about["wishes"] | {"scan_thresholds": stored},
        "scan_threshold": threshold | {"value": value},
        "scanner": scanner,
        "band_hz": None,
        "excerpts": [],
    }, tensors


def _verifier(scorer: Scorer, other: float, known: float, threshold: float) -> VerifierHeader:
    """Its scale gives 0 at the threshold, or midway between the usual scores if that is lower."""
    at_0, at_1 = logit_of(np.array([scorer.clear_score(0), scorer.clear_score(1)]))
    even = at_0 / (at_0 - at_1)
    unit = max(known - other, _LEAST_GAP) / 2 / (_KNOWN - even)
    return VerifierHeader(origin=min(threshold, (other + known) / 2) - unit * even, unit=unit)


def _is_kept(name: str) -> bool:
    part, _, field = name.partition("/")
    return part != "scan_head" and field in _KEPT.get(part, [field])
