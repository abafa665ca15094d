"""Describes a classifier in words, for `foac enroll` and `foac info`."""

import math
from collections import Counter
from itertools import pairwise

from foac.core.escaping import printable
from foac.monitoring.classifier.background import MAX_WINDOWS
from foac.monitoring.classifier.excerpts.background import MAX_SAMPLES
from foac.monitoring.classifier.excerpts.excerpt import Excerpt
from foac.monitoring.classifier.features.encoder_set import EncoderSet
from foac.monitoring.classifier.fits import STORE_DETECTORS
from foac.monitoring.classifier.model import Model
from foac.monitoring.classifier.thresholds import RATES, clips_needed
from foac.monitoring.detector.detector import Detector

_LISTED = 10
_WITHOUT_AUDIO = (
    "The file lacks the audio of {}, so a scan takes each for a steady sound. Enrol the examples "
    "again to find each call with its own times and band"
)
_NOT_YET = (
    "Encoder: none is needed to scan. `classify` downloads the default ones and fits them each "
    "time, until `foac update FILE --with-encoder` stores them"
)
_OVERLAPS = (
    "That check is of `classify`, which can't part selections that overlap. To check the scan, "
    "run `foac evaluate` on more labelled audio"
)


def describe(model: Model) -> str:
    """It fits the scanner, unless that is put off."""
    detectors = _detectors(model)  # first, since they may need the encoders
    lines = [*_contents(model), *detectors, *_verdicts(model), *_rejection(model)]
    lines += [*_check(model), *_too_strict(model)]
    if names := sorted(model.support.without_audio):
        lines += [
            _WITHOUT_AUDIO.format(", ".join(names[:_LISTED]) + ", …" * (len(names) > _LISTED))
        ]
    return "\n".join(map(printable, lines))


def _contents(model: Model) -> list[str]:
    support, windowing = model.support, model.support.windowing
    counts = Counter(example.label for example in support.examples)
    low_hz, high_hz = windowing.edges_hz()
    slowed = f", slowed {windowing.time_expansion:g} times" if windowing.time_expansion != 1 else ""
    background = "none"
    if support.has_features and support.features.background:
        minutes = 60 * float(support.features.background.hours)
        background = f"{len(model.fits.clip.held.clips)} clips or windows, {minutes:.1f} minutes"
    return [
        "Classes: " + ", ".join(f"{name} ({counts[name]})" for name in support.classes),
        f"Window: {windowing.seconds:g} s, {low_hz:g} to {high_hz:g} Hz{slowed}",
        _encoders(support.features.extractor.encoders) if support.has_features else _NOT_YET,
        f"Background: {background}",
    ]


def _encoders(encoders: EncoderSet) -> str:
    parts = [part["settings"].get("model", name) for name, part in encoders.descriptions.items()]
    method = f", with {encoders.method.name}'s trained head" if encoders.method else ""
    home = "in this file" if len(encoders.weights) == len(parts) else "from huggingface.co"
    if 0 < len(encoders.weights) < len(parts):
        home = "partly in this file and partly from huggingface.co"
    return f"Encoder: {' + '.join(parts)}{method}; fingerprint {encoders.fingerprint}, {home}"


def _detectors(model: Model) -> list[str]:
    if model.fits.is_scan_put_off:
        return [f"Detectors: not stored, so each scan fits them first. {STORE_DETECTORS}"]
    pairs = model.scanner.detectors.items()
    return _capped(
        [f"Detector for {name}: {described_detector(own)}" for name, own in pairs], "Detectors"
    )


def described_detector(detector: Detector) -> str:
    lengths = dict.fromkeys(f"{s:.3g}" for s in (detector.shortest_s, detector.longest_s))
    kind = "steady sounds" if detector.is_steady else "calls" if detector.memory else "long sounds"
    judges = ["the network"] * bool(detector.memory) + ["the encoders"] * bool(detector.check)
    return (
        f"{detector.band_hz[0]:.0f} to {detector.band_hz[1]:.0f} Hz, "
        f"{kind} of {' to '.join(lengths)} s, by {' and '.join(judges)}"
    )


def _capped(lines: list[str], title: str) -> list[str]:
    more = [f"{title}: … and {len(lines) - _LISTED} more"] if len(lines) > _LISTED else []
    return lines[:_LISTED] + more


def _verdicts(model: Model) -> list[str]:
    lines = []
    for label in filter(model.support.verdicts_on, model.support.classes):
        own = model.support.verdicts_on(label)
        right = sum(bool(verdict.is_right) for verdict in own)
        line = f"Verdicts on {label}: {right} right and {len(own) - right} wrong"
        if waiting := sum(not (verdict.flac or verdict.lacks) for verdict in own):
            line += f". {waiting} have no audio, so teach nothing until you give them again"
        elif not right:
            line += ". With none right it only gets stricter, so try another example"
        lines.append(line)
    return _capped(lines, "Verdicts")


def _rejection(model: Model) -> list[str]:
    """A line for each command and source."""
    lines, is_fitted = [], {"classify": model.support.has_features}
    for command in (c for c in RATES if is_fitted.get(c, not model.fits.is_scan_put_off)):
        table = model.table(command)
        for source in dict.fromkeys(row.source for row in table.values()):
            own = {label: row for label, row in table.items() if row.source == source}
            listed = [f"{label} {row.value:.3f}" for label, row in own.items()]
            values = ", ".join(listed[:_LISTED] + ["…"] * (len(listed) > _LISTED))
            if len(own) == len(table) and len({row.value for row in own.values()}) == 1:
                values = listed[0].rpartition(" ")[2]
            lines.append(f"Threshold to {command}: {values}, {_source(model, command, source)}")
    return lines


def _source(model: Model, command: str, source: str) -> str:
    chosen = {"given": "as you gave it", "stored": "as `evaluate` or `review` stored it"}
    if source in chosen:
        return chosen[source]
    rate = f"{model.point.false_alarms:g} false alarms an hour"
    if command == "classify":
        rate = f"{100 * model.point.false_accept:g}% false accepts"
    if source == "measured":
        return f"for {rate}"
    if not model.support.has_background:
        return "from the examples. With no background, any error rate is an estimate"
    too_little = "an estimate, since there is too little background"
    enough = _enough_to_classify(model) if command == "classify" else _enough_to_scan(model)
    if source == "extrapolated":
        return f"for {rate}; {too_little}. That rate needs {enough}"
    count = len(model.fits.clip.held.clips) if command == "classify" else 0
    if count >= clips_needed(model.point.false_accept):
        return (
            f"from the examples, since the background is another kind of sound, for at most {rate}"
        )
    return f"from the examples; {too_little}. A rate of {rate} needs {enough}"


def _enough_to_classify(model: Model) -> str:
    clips = clips_needed(model.point.false_accept)
    too_many = f", which is more than the {MAX_WINDOWS} windows that can be used"
    return f"{clips} clips{too_many * (clips > MAX_WINDOWS)}"


def _enough_to_scan(model: Model) -> str:
    hours = 1 / model.point.false_alarms
    if hours <= (most := MAX_SAMPLES / model.scanner.cutter.rate_hz / 3600):
        return _minutes(hours)
    return f"{_minutes(hours)}, which is more than the {_minutes(most)} that can be kept"


def _minutes(hours: float) -> str:
    return f"{math.ceil(round(600 * hours, 4)) / 10:g} minutes"


def _check(model: Model) -> list[str]:
    if not (support := model.support).has_features:
        return []
    held, thresholds = model.fits.clip.held, model.thresholds("classify")
    results = list(zip(support.examples, held.nearest, held.examples, strict=True))
    tried = [(e, support.classes[n], s > thresholds[n]) for e, n, s in results if n >= 0]
    # Good examples often miss the threshold. One is doubted if it scores as another sound would.
    unlike = {e for e, n, score in results if n >= 0 and score <= held.typical[0]}
    if not tried:
        return ["Leave-one-out: needs a class with two different examples"]
    right = sum(example.label == nearest for example, nearest, _ in tried)
    kept = sum(bool(accepted) for *_, accepted in tried)
    confused = Counter((e.label, nearest) for e, nearest, _ in tried if e.label != nearest)
    doubtful = [
        f"{e.name} ({e.label}) " + (f"sounds like {nearest}" if accepted else "is unlike the rest")
        for e, nearest, accepted in tried
        if e.label != nearest or e in unlike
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
    if model.fits.is_scan_put_off:
        return []
    held_out, classes = model.fits.scan.held_out, model.support.classes
    names = [
        label
        for label, row in model.table("scan").items()
        if row.value > 0 and not row.is_chosen
        if len(held_out[label]) > 1 and (held_out[label] > row.value).mean() < 0.25
    ]
    if not names:
        return []
    whose = "" if names == classes else f" of {', '.join(names)}"
    return [
        f"Check: some of the background scores as high as the examples{whose}, so a scan will miss "
        "most events. Give a recording of the place, with none of your sounds in it"
    ]
