"""What the page is told: JSON for a session's state, and a detection's pictures and sounds."""

import functools
import math
from dataclasses import asdict
from datetime import timedelta
from typing import Any

import numpy as np

from foac.core.errors import FoacError
from foac.monitoring.classifier.excerpts.excerpt import Excerpt
from foac.monitoring.classifier.fitting.calls import Call, calls_of
from foac.monitoring.labels.verdicts import Verdict
from foac.monitoring.review.media import Display, Sound, Span, display_of
from foac.monitoring.review.precision import FEWEST_VERDICTS, precision_curve
from foac.monitoring.review.queue import STATES, Queue
from foac.monitoring.review.session import Session

Json = dict[str, Any]


def overview(session: Session, label: str) -> Json:
    """All but the detections themselves."""
    queue, threshold, heard = session.queue(label), session.threshold(label), session.heard(label)
    display, calls = display_of(session.model, label), examples(session, label)
    curve = precision_curve(*heard, threshold)
    return {
        "label": label,
        "classes": [{"label": name} | own.counts() for name, own in session.queues.items()],
        "names": sorted({*session.queues, *(verdict.label for verdict in session.standing)}),
        "counts": queue.counts(),
        "threshold": threshold,
        "above": int((queue.scores > threshold).sum()),
        "curve": curve and {key: np.asarray(v).tolist() for key, v in asdict(curve).items()},
        "judged": np.c_[heard.judged, heard.is_right].round(4).tolist(),
        "fewest": FEWEST_VERDICTS,
        "top_hz": display.top_hz,
        "slow": display.slow,
        "examples": [_call(display, (c.start_s, c.end_s), c.band_hz) for c in calls],
        "notice": _notice(session),
    }


def _notice(session: Session) -> str:
    if session.lacking:
        return (
            f"{session.lacking} of the recordings have no candidates kept for this classifier, so "
            "only their events are offered, with the scores of their scan. Scan them again."
        )
    return ""


def detection(session: Session, queue: Queue, row: int) -> Json:
    sound, display = queue.table.iloc[row], display_of(session.model, queue.label)
    band_hz = None if math.isnan(sound.low_hz) else (sound.low_hz, sound.high_hz)
    start = session.index.source(sound.file).metadata().started_at
    slowed = entry.slowed if (entry := session.index.entries.get(sound.file)) else 1
    return _call(display, (sound.start_s, sound.end_s), band_hz) | {
        "id": str(queue.table.index[row]),
        "file": sound.file,
        "label": queue.label,
        "score": None if math.isnan(sound.score) else sound.score,
        "verdict": STATES[queue.states[row]],
        "clock": start and f"{start + timedelta(seconds=sound.start_s / slowed):%Y-%m-%d %H:%M:%S}",
    }


def detections_of(session: Session, verdicts: list[Verdict]) -> list[Json]:
    queues = ((session.queues.get(verdict.label), verdict) for verdict in verdicts)
    rows = ((queue, queue.row_of(verdict)) for queue, verdict in queues if queue)
    return [detection(session, queue, row) for queue, row in rows if row is not None]


def _call(display: Display, span: Span, band_hz: Span | None) -> Json:
    box = {"span": span, "band": band_hz or display.band_hz}
    return box | {"shown": display.shown(span), "played": display.played(span)}


def examples(session: Session, label: str) -> list[Call]:
    return _calls(label, session.model.support.excerpts)


@functools.lru_cache(maxsize=64)
def _calls(label: str, excerpts: tuple[Excerpt, ...]) -> list[Call]:
    return calls_of(label, excerpts)


def example_sound(session: Session, label: str, number: int) -> tuple[Sound, Span]:
    if not 0 <= number < len(calls := examples(session, session.queue(label).label)):
        raise FoacError(f"'{label}' has no example {number}. Reload the page")
    call = calls[number]
    return Sound(call.excerpt.samples(), call.excerpt.rate_hz, 0), (call.start_s, call.end_s)
