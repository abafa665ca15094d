"""A classifier in words: what `foac enroll` ends with, and `foac info` prints."""

from collections import Counter

from foac.classifier.fitted import Fitted
from foac.classifier.formats import printable
from foac.classifier.thresholds import ALL, Threshold

_LISTED = 10


def describe(fitted: Fitted) -> str:
    lines = [*_contents(fitted), *_rejection(fitted), *_check(fitted), *_too_strict(fitted)]
    return "\n".join(map(printable, lines))


def _contents(fitted: Fitted) -> list[str]:
    evidence = fitted.evidence
    hearing, about = evidence.ear.hearing, evidence.ear.source.about
    counts = Counter(example.label for example in evidence.examples)
    parts = [part["settings"].get("model", name) for name, part in about["parts"].items()]
    method = f", with {about['method']['name']}'s trained head" if "method" in about else ""
    stored = {name.split("/")[1] for name in evidence.ear.source.tensors if name[:6] == "parts/"}
    home = "in this file" if len(stored) == len(parts) else "from huggingface.co"
    low_hz, high_hz = hearing.edges_hz()
    slowed = f", slowed {hearing.time_expansion:g} times" if hearing.time_expansion != 1 else ""
    background = "none"
    if evidence.background:
        minutes = 60 * float(evidence.background.hours)
        background = f"{len(fitted.held.clips)} clips or windows, {minutes:.1f} minutes"
    return [
        "Classes: " + ", ".join(f"{name} ({counts[name]})" for name in evidence.classes),
        f"Window: {hearing.seconds:g} s, {low_hz:g} to {high_hz:g} Hz{slowed}",
        f"Encoder: {' + '.join(parts)}{method}; fingerprint {about['fingerprint']}, {home}",
        f"Background: {background}",
    ]


def _rejection(fitted: Fitted) -> list[str]:
    wishes = fitted.wishes

    def line(command: str, threshold: Threshold, rate: str) -> str:
        basis = {
            "measured": f"for {rate}",
            "extrapolated": f"for {rate}; an estimate, since there is too little background",
            "examples": "from the examples. With no background, any error rate is an estimate",
        }[threshold.basis]
        return f"Threshold to {command}: {threshold.value:.3f}, {basis}"

    return [
        line("classify", fitted.clip, f"{100 * wishes.false_accept:g}% false accepts"),
        line("scan", fitted.scan, f"{wishes.false_alarms:g} false alarms an hour"),
        *_handicaps(fitted),
        *(
            f"Overridden for {'all classes' if name == ALL else name}: {value:g}"
            for name, value in wishes.thresholds.items()
        ),
    ]


def _handicaps(fitted: Fitted) -> list[str]:
    pairs = zip(fitted.evidence.classes, fitted.held.handicaps.tolist(), strict=True)
    listed = ", ".join(f"{name} {value:.2f}" for name, value in pairs if value >= 0.005)
    return [f"Taken off a scan's scores where nothing stands out: {listed}"] if listed else []


def _check(fitted: Fitted) -> list[str]:
    evidence, limits = fitted.evidence, fitted.limits(False)
    results = zip(evidence.examples, fitted.held.nearest, fitted.held.examples, strict=True)
    tried = [(e, evidence.classes[n], s > limits[n]) for e, n, s in results if n >= 0]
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


def _too_strict(fitted: Fitted) -> list[str]:
    if fitted.scan.basis == "examples" or fitted.scan.value <= fitted.held.typical[1]:
        return []
    return [
        "Check: some of the background scores as high as the examples, so a scan will miss most "
        "events. Give a recording of the place, with none of your sounds in it"
    ]
