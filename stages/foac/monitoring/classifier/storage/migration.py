"""Brings a classifier file of an earlier format version to today's, as it is loaded.

Version 2 has its audio, so its detectors are fitted again. Its verdicts have none, so they wait for
it. Version 1 has no audio of its examples, and scanned whole windows with a head of its own. That
head stays, and its thresholds move to today's scale.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from foac.audio.windows.settings import WindowSettings
from foac.core.storage.tensor_files import Arrays, nested, under
from foac.monitoring.classifier.excerpts.excerpt import VERDICT_ID
from foac.monitoring.classifier.features.encoder_set import DEFAULT
from foac.monitoring.classifier.fitting.sizing import whole_windows
from foac.monitoring.classifier.fitting.weights import load_matcher, weights_file
from foac.monitoring.classifier.storage.scanner import DetectorHeader, ScannerHeader, pack_matcher
from foac.monitoring.classifier.thresholds import ALL
from foac.monitoring.detector.detector import score_of

About = dict[str, Any]

_GAP_LOGITS, _LEAST_GAP = 12.0, 0.1  # between the usual scores of the examples and of other sounds
_KEPT = {
    "held": ("nearest", "examples", "typical", "clips"),
    "background": ("raw", "stretch", "is_clip", "hours"),
}


def migrated(about: About, tensors: Arrays) -> About:
    """Today's description. It changes `tensors` to go with that."""
    if (version := about["format_version"]) > 2:
        return about
    classes, wishes = sorted({example["label"] for example in about["examples"]}), about["wishes"]
    given = _rows(wishes["thresholds"], "given")
    usual = {"value": about["clip_threshold"]["value"], "source": about["clip_threshold"]["basis"]}
    classify = dict.fromkeys(classes * (ALL not in given), usual) | given
    new = about | {
        "is_encoder_chosen": ",".join(about["source"]["parts"]) != DEFAULT,
        "thresholds": {
            "false_accept": wishes["false_accept"],
            "false_alarms": wishes["false_alarms"],
            "classify": classify | _rows(wishes.get("clip_thresholds", {}), "stored"),
            "scan": given | _rows(wishes.get("scan_thresholds", {}), "stored"),
        },
    }
    if version == 1:
        return _from_version_1(new, tensors, classes)
    verdicts = [v for n, label in enumerate(classes) for v in _verdicts(label, n, tensors)]
    outdated = about.get("scanner") and {"version": 0, "hours": 0, "detectors": []}
    return new | {"excerpts": about["excerpts"] + verdicts, "scanner": outdated}


def _rows(thresholds: dict[str, float], source: str) -> dict[str, About]:
    return {label: {"value": value, "source": source} for label, value in thresholds.items()}


def _verdicts(label: str, number: int, tensors: Arrays) -> list[About]:
    stored = under(f"learnt/{number}/verdicts", tensors)
    columns = [
        stored[name].tolist() for name in ("recording", "start_s", "end_s", "is_right") if stored
    ]
    empty = {"rate_hz": 1, "name": "", "label": None, "channel": None, "bytes": 0, "offset_s": 0}
    return [
        empty
        | {"content": f"{recording:0{VERDICT_ID}x}", "is_right": is_right, "is_complete": False}
        | {"boxes": [{"label": label, "start_s": start_s, "end_s": end_s}]}
        for recording, start_s, end_s, is_right in zip(*columns, strict=True)
    ]


def _from_version_1(about: About, tensors: Arrays, classes: list[str]) -> About:
    windowing, old = WindowSettings(**about["hearing"]), dict(tensors)
    threshold, (other, known) = about["scan_threshold"], old["held/typical"].tolist()
    # The scale gives 0 at the threshold, or midway between the usual scores if that is lower.
    gain, bar = (
        _GAP_LOGITS / max(known - other, _LEAST_GAP),
        min(threshold["value"], (other + known) / 2),
    )

    def moved(row: About) -> About:
        return row | {"value": round(float(score_of(gain * (row["value"] - bar))), 9) + 0.0}

    for name in old:
        part, _, field = name.partition("/")
        if field not in _KEPT.get(part, [field]):
            del tensors[name]
    # A trained head is stored as its examples. The peaks had no class, so they are dealt out.
    numbers = np.array([classes.index(example["label"]) for example in about["examples"]])
    head = under("scan_head", old) or under("head", old)
    scanner = nested("head", head or {"examples": old["views"][:, 0], "labels": numbers})
    scanner |= pack_matcher(load_matcher(weights_file())) | {"pulls": np.empty(0)}
    peaks = score_of(gain * (np.sort(old["held/peaks"]) - bar))
    for number in range(len(classes)):
        scanner |= {
            f"{number}/peaks": peaks[number :: len(classes)],
            f"{number}/held_out": np.empty(0),
        }
    tensors |= nested("scanner", scanner) | {"excerpts/flac": np.empty(0, np.uint8)}

    plain = whole_windows(windowing, round(windowing.rate_hz))
    plain = replace(plain, check=plain.check and replace(plain.check, gain=gain, bar=bar))
    # A class that the steady background resembles had a higher threshold where nothing stands out.
    detectors = [
        DetectorHeader.model_validate(replace(plain, steady_logit=-gain * excess - 1e-6))
        for excess in old["held/handicaps"].tolist()
    ]
    hours = 0 if threshold["basis"] == "examples" else float(old["background/hours"])
    given, usual = (
        about["thresholds"]["scan"],
        {"value": threshold["value"], "source": threshold["basis"]},
    )
    rows = dict.fromkeys(classes * (ALL not in given), usual) | given
    return about | {
        "thresholds": about["thresholds"] | {"scan": {k: moved(row) for k, row in rows.items()}},
        "scanner": ScannerHeader(hours=hours, detectors=detectors),
        "band_hz": None,
        "excerpts": [],
    }
