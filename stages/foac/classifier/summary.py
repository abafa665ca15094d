"""Describes a classifier in words, for `foac enroll` and `foac info`."""

import math
from collections import Counter

from foac.classifier.background import MAX_WINDOWS
from foac.classifier.model import Model
from foac.classifier.thresholds import ALL, FEWEST_SCORES, Threshold, clips_needed
from foac.core.escaping import printable

_LISTED = 10


def describe(model: Model) -> str:
    lines = [*_contents(model), *_rejection(model), *_check(model), *_too_strict(model)]
    return "\n".join(map(printable, lines))


def _contents(model: Model) -> list[str]:
    support = model.support
    windowing, encoders = support.extractor.windowing, support.extractor.encoders
    counts = Counter(example.label for example in support.examples)
    parts = [part["settings"].get("model", name) for name, part in encoders.descriptions.items()]
    method = f", with {encoders.method.name}'s trained head" if encoders.method else ""
    home = "in this file" if len(encoders.weights) == len(parts) else "from huggingface.co"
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

    return [
        line("classify", model.clip, accepts, _enough_to_classify(model)),
        line("scan", model.scan, alarms, _enough_to_scan(model)),
        *_penalties(model),
        *(
            f"Overridden for {'all classes' if name == ALL else name}: {value:g}"
            for name, value in operating_point.thresholds.items()
        ),
    ]


def _enough_to_classify(model: Model) -> str:
    clips = clips_needed(model.operating_point.false_accept)
    return _within_limit(f"{clips} clips", clips)


def _enough_to_scan(model: Model) -> str:
    background, windowing = model.support.background, model.support.extractor.windowing
    hours = 1 / model.operating_point.false_alarms
    if background is not None and background.hours >= hours:  # long enough, but with few peaks
        return f"{FEWEST_SCORES} separate sounds"
    minutes = math.ceil(round(600 * hours, 4)) / 10
    return _within_limit(f"{minutes:g} minutes", 3600 * hours * windowing.rate_hz / windowing.hop)


def _within_limit(amount: str, windows: float) -> str:
    if windows <= MAX_WINDOWS:
        return amount
    return f"{amount}, which is more than the {MAX_WINDOWS} windows that can be used"


def _penalties(model: Model) -> list[str]:
    pairs = zip(model.support.classes, model.held.penalties.tolist(), strict=True)
    listed = ", ".join(f"{name} {value:.2f}" for name, value in pairs if value >= 0.005)
    return [f"Taken off a scan's scores where nothing stands out: {listed}"] if listed else []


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
    more = [f"… and {len(doubtful) - _LISTED} more"] if len(doubtful) > _LISTED else []
    return [
        f"Leave-one-out accuracy: {right} of {len(tried)} ({right / len(tried):.0%}); "
        f"{kept} pass the threshold",
        *(f"Confused: {a} as {b} ({count})" for (a, b), count in confused.most_common(_LISTED)),
        *(f"Check: {line}" for line in doubtful[:_LISTED] + more),
    ]


def _too_strict(model: Model) -> list[str]:
    if model.scan.basis == "examples" or model.scan.value <= model.held.typical[1]:
        return []
    return [
        "Check: some of the background scores as high as the examples, so a scan will miss most "
        "events. Give a recording of the place, with none of your sounds in it"
    ]
