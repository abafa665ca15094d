"""What the page is told: JSON for a session's state, and a detection's pictures and sounds."""

import functools
import math
from dataclasses import asdict
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from foac.core.errors import FoacError
from foac.core.storage.files import fingerprint
from foac.monitoring.classifier.excerpts.excerpt import Excerpt
from foac.monitoring.classifier.fitting.calls import Call, calls_of
from foac.monitoring.labels.events import Span
from foac.monitoring.review.precision import FEWEST_VERDICTS, precision_curve
from foac.monitoring.review.session import Session
from foac.monitoring.survey.outputs.display import Display
from foac.monitoring.survey.outputs.media import Sound
from foac.monitoring.survey.store.recording_table import recording_table
from foac.monitoring.survey.store.searches import scanner_key
from foac.monitoring.survey.store.sounds import BOX, STATES
from foac.monitoring.survey.store.verdicts import Box

Json = dict[str, Any]


def overview(session: Session, label: str) -> Json:
    """All but the detections themselves."""
    sounds, threshold, heard = session.sounds(label), session.threshold(label), session.heard(label)
    display, calls = display_of(session, label), examples(session, label)
    curve = precision_curve(*heard, threshold)
    return {
        "label": label,
        "revision": list(session.store.revision()),
        "classes": [{"label": name} | session.sounds(name).counts() for name in session.classes()],
        "names": sorted({*session.classes(), *session.model.support.classes}),
        "counts": sounds.counts(),
        "threshold": threshold,
        "above": sounds.event_count,
        "curve": curve and {key: np.asarray(v).tolist() for key, v in asdict(curve).items()},
        "judged": np.c_[heard.judged, heard.is_right].round(4).tolist(),
        "fewest": FEWEST_VERDICTS,
        "top_hz": display.top_hz,
        "slow": display.slow,
        "examples": [_call(display, (c.start_s, c.end_s), c.band_hz) for c in calls],
        "notice": session.store.cached(
            ("notice", label, id(session.model)), lambda: _notice(session, label)
        ),
    }


def _notice(session: Session, label: str) -> str:
    if label not in session.model.support.classes:
        return ""
    (lacking,) = session.store.one(
        "SELECT count(*) FROM searches JOIN recordings ON recordings.id = searches.recording "
        "LEFT JOIN scans ON scans.id = scan WHERE label = ? AND scanner IS NOT ? "
        "AND NOT (is_replaced OR is_left_out)",
        label,
        scanner_key(session.model),
    )
    return (
        f"{lacking} of the recordings were not scanned with this classifier as it is now, so "
        "their sounds have the scores of an earlier scan. Scan them again."
    ) * bool(lacking)


def display_of(session: Session, label: str) -> Display:
    return Display.of(session.classes()[label])


def detection(session: Session, label: str, sound: Any) -> Json:
    """`sound` is a row of the class's `Sounds`."""
    display, number = display_of(session, label), int(sound["recording"])
    start_s, end_s, low_hz, high_hz, score = sound[BOX].tolist()
    own = recording_table(session.store).loc[number]
    clock_s = own.clock_s + start_s / (1 if display.real_speed else own.slowed)
    clock = None if math.isnan(clock_s) else datetime(1970, 1, 1) + timedelta(seconds=clock_s)
    return _call(display, (start_s, end_s), None if math.isnan(low_hz) else (low_hz, high_hz)) | {
        "id": f"{number}_{fingerprint(label)[:8]}_{start_s!r}_{end_s!r}",
        "file": own["name"],
        "site": own.site,
        "label": label,
        "score": None if math.isnan(score) else score,
        "verdict": STATES[sound["state"]],
        "clock": clock and f"{clock:%Y-%m-%d %H:%M:%S}",
    }


def box_of(session: Session, key: str) -> Box:
    """From a detection's `id`, which holds its box, so that an open page outlives any scan."""
    labels = {fingerprint(label)[:8]: label for label in session.classes()}
    try:
        number, label, start_s, end_s = key.split("_")
        box = Box(int(number), labels[label], float(start_s), float(end_s))
        sound = session.sounds(box.label).at(box.recording, box.start_s, box.end_s)
    except (KeyError, ValueError, OverflowError):
        sound = None
    if sound is None:
        raise FoacError("The scan no longer has this detection. Reload the page")
    return Box(box.recording, box.label, box.start_s, box.end_s, *sound[BOX[2:]].tolist())


def detections_at(session: Session, boxes: list[Box]) -> list[Json]:
    """Those that are still there."""
    known = [box for box in boxes if box.label in session.classes()]
    sounds = [(b.label, session.sounds(b.label).at(b.recording, b.start_s, b.end_s)) for b in known]
    return [detection(session, label, sound) for label, sound in sounds if sound is not None]


def _call(display: Display, span: Span, band_hz: Span | None) -> Json:
    box = {"span": span, "band": band_hz or display.band_hz}
    return box | {"shown": display.shown(span), "played": display.played(span)}


def examples(session: Session, label: str) -> list[Call]:
    return _calls(label, session.model.support.excerpts)


@functools.lru_cache(maxsize=64)
def _calls(label: str, excerpts: tuple[Excerpt, ...]) -> list[Call]:
    return calls_of(label, excerpts)


def example_sound(session: Session, label: str, number: int) -> tuple[Sound, Span]:
    if not (label in session.classes() and 0 <= number < len(calls := examples(session, label))):
        raise FoacError(f"'{label}' has no example {number}. Reload the page")
    call = calls[number]
    return Sound(call.excerpt.samples(), call.excerpt.rate_hz, 0), (call.start_s, call.end_s)
