"""Describes a classifier in words, for `foac enroll` and `foac info`."""

import math
from collections import Counter
from itertools import pairwise

from foac.core.escaping import printable
from foac.monitoring.classifier.background import MAX_WINDOWS
from foac.monitoring.classifier.excerpts.background import MAX_SAMPLES
from foac.monitoring.classifier.excerpts.excerpt import Excerpt
from foac.monitoring.classifier.lazy_scanner import STORE_DETECTORS
from foac.monitoring.classifier.model import Model
from foac.monitoring.classifier.storage.learnt import Learnt
from foac.monitoring.classifier.thresholds import ALL, Threshold, clips_needed
from foac.monitoring.detector.proposing.detector import Detector

_LISTED = 10
_WITHOUT_AUDIO = (
    "The file lacks the audio of {}, so a scan takes each for a steady sound. Enrol the examples "
    "again to find each call with its own times and band"
)
_OVERLAPS = (
    "That check is of `classify`, which can't part selections that overlap. To check the scan, "
    "run `foac evaluate` on more labelled audio"
)


def describe(model: Model) -> str:
    """It fits the scanner, unless that is put off."""
    lines = [*_contents(model), *_detectors(model), *_rejection(model), *_check(model)]
    lines += _too_strict(model)
    if names := sorted(model.support.without_audio):
        lines += [
            _WITHOUT_AUDIO.format(", ".join(names[:_LISTED]) + ", …" * (len(names) > _LISTED))
        ]
    return "\n".join(map(printable, lines))


def _contents(model: Model) -> list[str]:
    support = model.support
    windowing, encoders = support.extractor.windowing, support.extractor.encoders
    counts = Counter(example.label for example in support.examples)
    parts = [part["settings"].get("model", name) for name, part in encoders.descriptions.items()]
    method = f", with {encoders.method.name}'s trained head" if encoders.method else ""
    home = "in this file" if len(encoders.weights) == len(parts) else "from huggingface.co"
    if 0 < len(encoders.weights) < len(parts):
        home = "partly in this file and partly from huggingface.co"
    low_hz, high_hz = windowing.edges_hz()
    slowed = f", slowed {windowing.time_expansion:g} times" if windowing.time_expansion != 1 else ""
    background = "none"
    if support.background:
        minutes = 60 * float(support.background.hours)
        background = f"{len(model.held.clips)} clips or windows, {minutes:.1f} minutes"
    return [
        "Classes: " + ", ".join(f"{name} ({counts[name]})" for name in support.classes),
        f"Window: {windowing.seconds:g} s, {low_hz:g} to {high_hz:g} Hz{slowed}",
        f"Encoder: {' + '.join(parts)}{method}; fingerprint {encoders.fingerprint}, {home}",
        f"Background: {background}",
    ]


def _detectors(model: Model) -> list[str]:
    if (lazy := model.lazy_scanner).is_put_off:
        return [f"Detectors: not stored, so each scan fits them first. {STORE_DETECTORS}"]
    pairs = lazy.get().detectors.items()
    return _capped([f"Detector for {name}: {_detector(own)}" for name, own in pairs], "Detectors")


def _detector(detector: Detector) -> str:
    lengths = dict.fromkeys(f"{s:.3g}" for s in (detector.shortest_s, detector.longest_s))
    kind = "steady sounds" if detector.is_steady else "calls"
    return (
        f"{detector.band_hz[0]:.0f} to {detector.band_hz[1]:.0f} Hz, "
        f"{kind} of {' to '.join(lengths)} s, {'no' if detector.network is None else 'a'} network"
    )


def _capped(lines: list[str], title: str) -> list[str]:
    more = [f"{title}: … and {len(lines) - _LISTED} more"] if len(lines) > _LISTED else []
    return lines[:_LISTED] + more


def _rejection(model: Model) -> list[str]:
    operating_point = model.operating_point
    accepts = f"{100 * operating_point.false_accept:g}% false accepts"
    alarms = f"{operating_point.false_alarms:g} false alarms an hour"

    def line(command: str, threshold: Threshold, rate: str, enough: str) -> str:
        too_little = "an estimate, since there is too little background"
        if threshold.basis == "measured":
            basis = f"for {rate}"
        elif threshold.basis == "extrapolated":
            basis = f"for {rate}; {too_little}. That rate needs {enough}"
        elif model.support.background is not None:
            basis = f"from the examples; {too_little}. A rate of {rate} needs {enough}"
        else:
            basis = "from the examples. With no background, any error rate is an estimate"
        return f"Threshold to {command}: {threshold.value:.3f}, {basis}"

    lines = [line("classify", model.clip, accepts, _enough_to_classify(model))]
    if not model.lazy_scanner.is_put_off:
        lines += [line("scan", scan := model.scan_threshold(), alarms, _enough_to_scan(model))]
        lines += _listed("Raised for classes that the background resembles", scan.by_class)
    return [
        *lines,
        *_capped([_learnt(*pair) for pair in model.learnt.items()], "Verdicts"),
        *(
            f"Overridden for {'all classes' if name == ALL else name}: {value:g}"
            for name, value in operating_point.thresholds.items()
        ),
        *_listed("Thresholds to classify that `evaluate` stored", operating_point.clip_thresholds),
        *_listed(
            "Thresholds to scan that `evaluate` or `review` stored", operating_point.scan_thresholds
        ),
    ]


def _learnt(label: str, learnt: Learnt) -> str:
    count, right = len(learnt.history.verdicts), learnt.history.verdicts["is_right"].sum()
    return (
        f"Verdicts on {label}: {right} right and {count - right} wrong, "
        f"which set its threshold to scan to {learnt.correction.threshold:.3f}"
    )


def _listed(title: str, thresholds: dict[str, float]) -> list[str]:
    listed = ", ".join(f"{name} {value:.3f}" for name, value in sorted(thresholds.items()))
    return [f"{title}: {listed}"] if listed else []


def _enough_to_classify(model: Model) -> str:
    clips = clips_needed(model.operating_point.false_accept)
    too_many = f", which is more than the {MAX_WINDOWS} windows that can be used"
    return f"{clips} clips{too_many * (clips > MAX_WINDOWS)}"


def _enough_to_scan(model: Model) -> str:
    hours = 1 / model.operating_point.false_alarms
    if hours <= (most := MAX_SAMPLES / model.scanner.cutter.rate_hz / 3600):
        return _minutes(hours)
    return f"{_minutes(hours)}, which is more than the {_minutes(most)} that can be kept"


def _minutes(hours: float) -> str:
    return f"{math.ceil(round(600 * hours, 4)) / 10:g} minutes"


def _check(model: Model) -> list[str]:
    support, thresholds = model.support, model.clip_thresholds()
    results = zip(support.examples, model.held.nearest, model.held.examples, strict=True)
    tried = [(e, support.classes[n], s > thresholds[n]) for e, n, s in results if n >= 0]
    if not tried:
        return ["Leave-one-out: needs a class with two different examples"]
    right = sum(example.label == nearest for example, nearest, _ in tried)
    kept = sum(bool(accepted) for *_, accepted in tried)
    confused = Counter((e.label, nearest) for e, nearest, _ in tried if e.label != nearest)
    doubtful = [
        f"{e.name} ({e.label}) " + (f"sounds like {nearest}" if accepted else "is unlike the rest")
        for e, nearest, accepted in tried
        if e.label != nearest or not accepted
    ]
    accuracy = (
        f"Leave-one-out accuracy: {right} of {len(tried)} ({right / len(tried):.0%}); "
        f"{kept} pass the threshold"
    )
    if doubtful and any(map(_has_overlaps, support.excerpts)):
        return [accuracy, _OVERLAPS]
    return [
        accuracy,
        *(f"Confused: {a} as {b} ({count})" for (a, b), count in confused.most_common(_LISTED)),
        *_capped([f"Check: {line}" for line in doubtful], "Check"),
    ]


def _has_overlaps(excerpt: Excerpt) -> bool:
    named = sorted((box for box in excerpt.boxes if box.label), key=lambda box: box.start_s)
    return any(a.label != b.label and b.start_s < a.end_s for a, b in pairwise(named))


def _too_strict(model: Model) -> list[str]:
    lazy, classes = model.lazy_scanner, model.support.classes
    if lazy.is_put_off or (scan := model.scan_threshold()).basis == "examples":
        return []
    usual = [scorer.usual_score() for scorer in lazy.get().scorers]
    pairs = zip(classes, usual, strict=True)
    names = [name for name, score in pairs if name not in model.learnt and scan.of(name) > score]
    if not names:
        return []
    whose = "" if names == classes else f" of {', '.join(names)}"
    return [
        f"Check: some of the background scores as high as the examples{whose}, so a scan will miss "
        "most events. Give a recording of the place, with none of your sounds in it"
    ]
