"""The routes by which a class shows what it has learnt, and learns more."""

import functools
from dataclasses import replace

from fastapi import APIRouter, Response

from foac.core.errors import FoacError
from foac.core.storage.files import fingerprint
from foac.monitoring.classifier.description import described_detector
from foac.monitoring.classifier.excerpts.excerpt import VERDICT_ID, Excerpt
from foac.monitoring.classifier.fitting.calls import Call, calls_of
from foac.monitoring.classifier.fitting.kinds import shaped
from foac.monitoring.detector.spectrogram import Band
from foac.monitoring.review import teaching
from foac.monitoring.review.scope import Scope
from foac.monitoring.review.session import Session
from foac.monitoring.review.web import views
from foac.monitoring.review.web.survey import status
from foac.monitoring.review.web.views import Current, Json, Kind, Narrowed, OfClass
from foac.monitoring.survey.outputs.display import View
from foac.monitoring.survey.outputs.media import Sound

router = APIRouter()


class Lesson(OfClass):
    without: str | None = None  # an example's `id`


@functools.lru_cache(maxsize=64)
def _calls(label: str, given: tuple[Excerpt, ...], judged: tuple[Excerpt, ...]) -> dict[str, Call]:
    rights = (e for e in judged if e.is_right and e.flac and e.boxes[0].label == label)
    calls = calls_of(label, given) + [Call(e, e.boxes[0].start_s, e.boxes[0].end_s) for e in rights]
    return {
        fingerprint(
            c.excerpt.name, c.excerpt.content, c.excerpt.offset_s, c.start_s, c.end_s, c.band_hz
        ): c
        for c in calls
    }


def _calls_of(session: Session, label: str) -> dict[str, Call]:
    """By their ids: its examples, and then the right verdicts that it has learnt."""
    return _calls(label, session.support.excerpts, session.support.verdicts)


def _call(session: Session, label: str, key: str) -> Call:
    if key not in (calls := _calls_of(session, label)):
        raise FoacError(f"{label} no longer has this example")
    return calls[key]


def examples(session: Session, label: str) -> list[Json]:
    """Those that were enrolled or drawn."""
    display = views.display_of(session, label)
    return [
        views.call(display, (call.start_s, call.end_s), call.band_hz)
        | {"id": key, "file": call.excerpt.name, "at_s": call.excerpt.offset_s + call.start_s}
        for key, call in _calls_of(session, label).items()
        if call.excerpt.is_right is None
    ]


@functools.lru_cache(maxsize=1_024)
def _measured(call: Call, band_hz: Band | None) -> Band:
    rate_hz = call.excerpt.rate_hz
    low_hz, high_hz = band_hz or (0, rate_hz / 2)
    return shaped([call], (low_hz, min(high_hz, rate_hz / 2)), rate_hz).band_hz


@router.get("/class")
def learnt(session: Current, scope: Narrowed, label: str) -> Json:
    """Its detector, and each example with the band and length that were taken from it."""
    with session.current():
        model, calls, state = session.model, _calls_of(session, label), status(session)
        if not (model and label in model.support.classes):
            return state | {"detector": None, "examples": []}
        display, table = views.display_of(session, label), session.recordings()
        numbers = {own[:VERDICT_ID]: n for n, own in table.sha256.dropna().items()}
        inside, places = scope.recordings(table).index, {}
        for key, call in calls.items():
            start_s = call.excerpt.offset_s + call.start_s
            number = numbers.get(call.excerpt.content[:VERDICT_ID])
            if number is not None and number in inside:
                slowed = 1 if display.real_speed else table.slowed[number]
                places[key] = views.place(session, number, start_s / slowed) | {"at_s": start_s}
            elif scope == Scope(by=scope.by):
                places[key] = {"file": call.excerpt.name or "another survey", "at_s": start_s}
    detector = model.scanner.detectors[label]
    is_drawn = any(call.band_hz for call in calls.values())
    listed = []
    for key, place in places.items():
        call, is_verdict = calls[key], calls[key].excerpt.is_right is not None
        # Where any band was drawn, verdicts leave the class's as it is.
        band_hz = detector.band_hz if is_verdict and is_drawn else call.band_hz
        band_hz = band_hz or _measured(replace(call, band_hz=None), model.support.band_hz)
        own = views.call(display, (call.start_s, call.end_s), band_hz)
        listed.append(own | place | {"id": key, "is_verdict": is_verdict})
    return state | {
        "detector": described_detector(detector),
        "wrong": sum(not verdict.is_right for verdict in model.support.verdicts_on(label)),
        "stretches": sum(
            len(e.complete_s) for e in model.support.excerpts if e.marked_for == label
        ),
        "examples": listed,
        "count": len(calls),
    }


@router.get("/examples/{key}/{view}.{kind}")
def example_media(session: Current, key: str, view: View, kind: Kind, label: str) -> Response:
    with session.lock:
        call, display = _call(session, label, key), views.display_of(session, label)
    sound = Sound(call.excerpt.samples(), call.excerpt.rate_hz, 0)
    return views.media(display, sound, (call.start_s, call.end_s), view, kind)


@router.post("/learn")
def learn(session: Current, body: Lesson) -> Json:
    with session.current(body.tab):
        removed = _call(session, body.label, body.without) if body.without else None
    text = teaching.learn(session, body.label, removed)
    with session.lock:
        return status(session) | {"outcome": text}


@router.post("/take-back")
def take_back(session: Current, body: OfClass) -> Json:
    teaching.take_back(session)
    with session.current(body.tab):
        return status(session)
