"""The routes by which sounds are offered, judged and counted."""

from contextlib import suppress
from dataclasses import asdict
from typing import Annotated, Any, Literal

import numpy as np
from fastapi import APIRouter, Query, Response
from pydantic import Field

from foac.core.errors import FoacError
from foac.monitoring.labels.verdicts import Word
from foac.monitoring.review.board import to_confirm
from foac.monitoring.review.precision import FEWEST_VERDICTS, Curve, Heard, precision_curve
from foac.monitoring.review.queue import Order, Shown, offered
from foac.monitoring.review.scope import Scope
from foac.monitoring.review.session import PAUSE_ROWS, Session
from foac.monitoring.review.web import views
from foac.monitoring.review.web.classes import examples
from foac.monitoring.review.web.survey import status
from foac.monitoring.review.web.views import Current, Json, Kind, Narrowed, OfClass
from foac.monitoring.survey.outputs.display import View
from foac.monitoring.survey.outputs.media import read_sound
from foac.monitoring.survey.store.locating import locate_with_next
from foac.monitoring.survey.store.sounds import RIGHT, WRONG, Sounds
from foac.monitoring.survey.store.verdicts import new_step

router = APIRouter()


class Page(OfClass):
    ids: list[str] = Field(default=[], max_length=100)
    revision: list[Any] = Field(default=[])


class Judgement(OfClass):
    ids: list[str] = Field(min_length=1, max_length=100)
    seen: dict[str, str] = Field(default={})  # the states that the tab shows
    verdict: Word | Literal["unjudged"]
    other: str | None = None


class Target(OfClass):
    precision: float = Field(gt=0, le=1)


class Confirming(OfClass):
    """With no label, all classes."""

    scope: Scope = Scope()
    weaker: bool = False
    skipped: list[str] = Field(default=[], max_length=1_000)


def overview(session: Session, label: str) -> Json:
    """The survey's state, and all of a class but its sounds. Of another, if that one is gone."""
    if label not in (classes := session.classes()):
        if not classes:
            return status(session) | {"label": None}
        label = max(classes, key=lambda name: len(session.sounds(name).detections) > 0)
    sounds, threshold, heard = session.sounds(label), session.threshold(label), session.heard(label)
    curve = precision_curve(*heard, threshold)
    return status(session) | {
        "label": label,
        "counts": sounds.counts(),
        "threshold": threshold,
        "above": sounds.event_count,
        "passing": _passing(sounds, heard, curve, threshold),
        "curve": curve and {key: np.asarray(v).tolist() for key, v in asdict(curve).items()},
        "judged": np.c_[heard.judged, heard.is_right].round(4).tolist(),
        "fewest": FEWEST_VERDICTS,
        "examples": examples(session, label),
    }


def _passing(sounds: Sounds, heard: Heard, curve: Curve | None, threshold: float) -> Json:
    """Of the sounds that pass, those that were judged count as they were. The rest are a guess."""
    states = sounds.judged["state"][sounds.judged["is_event"]]
    right, wrong = (int(np.count_nonzero(states == state)) for state in (RIGHT, WRONG))
    unheard = int(np.count_nonzero(sounds.detections["is_event"] & ~sounds.is_answered))
    unheard, share = unheard + len(states) - right - wrong, None
    if curve and threshold in curve.thresholds and (heard.unjudged > threshold).any():
        place = int(curve.thresholds.searchsorted(threshold))
        expected = curve.precision[place] * curve.detections[place]
        expected -= np.count_nonzero(heard.is_right & (heard.judged > threshold))
        share = np.clip(expected / np.count_nonzero(heard.unjudged > threshold), 0, 1)
    is_known = (right or wrong) and (share is not None or not unheard)
    precision = (right + (share or 0) * unheard) / (right + wrong + unheard) if is_known else None
    return {"right": right, "wrong": wrong, "unheard": unheard, "precision": precision}


@router.get("/detections")
def detections(
    session: Current,
    scope: Narrowed,
    label: str = "",
    order: Order = "highest",
    shown: Shown = "unjudged",
    offset: Annotated[int, Query(ge=0, le=10**9)] = 0,
    count: Annotated[int, Query(ge=1, le=100)] = 16,
    tab: str = "",
) -> Json:
    with session.current(tab):
        state = overview(session, label)
        if (label := state["label"]) is None:
            return state | {"detections": []}
        sounds, real_speed = session.sounds(label), session.classes()[label]["real_speed"]
        is_inside = np.ones(len(sounds.detections) + len(sounds.judged), bool)
        if scope != Scope(by=scope.by):
            every = np.concatenate([sounds.detections, sounds.judged])
            is_inside = scope.cells(session.recordings(), every, bool(real_speed)) >= 0
        rows = offered(sounds, order, shown, state["threshold"], offset, count, is_inside)
        return state | {"detections": [views.detection(session, label, row) for row in rows]}


@router.post("/presence")
def presence(session: Current, body: Confirming) -> Json:
    """The next sound that could confirm a cell, and how many cells have one."""
    with session.current(body.tab):
        labels = [label for label in session.classes() if body.label in ("", label)]
        skipped = []
        for key in body.skipped:
            with suppress(FoacError):
                skipped.append(views.box_of(session, key))
        offers = to_confirm(session, labels, body.scope, body.weaker, skipped)
        first = [views.detection(session, *offer) for offer in offers[:1]]
        label = first[0]["label"] if first else body.label
        return overview(session, label) | {"detections": first, "open": len(offers)}


@router.post("/changes")
def changes(session: Current, body: Page) -> Json:
    """The search's progress, and what other tabs, scans and the tables have changed."""
    with session.current(body.tab, PAUSE_ROWS):
        if body.revision == [*session.store.revision(), session.digest]:
            return {"search": asdict(session.search.progress)}
        states = {}
        for key in body.ids:
            with suppress(FoacError):
                states[key] = session.state_of(views.box_of(session, key))
        return overview(session, body.label) | {"states": states}


@router.post("/verdicts")
def judge(session: Current, body: Judgement) -> Json:
    with session.current(body.tab):
        seen = {views.box_of(session, key): body.seen.get(key) for key in body.ids}
        session.judge(new_step(session.store, body.tab), seen, body.verdict, body.other)
    with session.lock:  # it is on disk by now
        return overview(session, body.label)


@router.post("/undo")
def undo(session: Current, body: OfClass) -> Json:
    with session.current(body.tab):
        boxes, undone = session.undo(body.tab), []
        for box in (box for box in boxes or [] if box.label in session.classes()):
            sound = session.sounds(box.label).at(box.recording, box.start_s, box.end_s)
            undone += [] if sound is None else [views.detection(session, box.label, sound)]
        return overview(session, body.label) | {"undone": undone, "is_overruled": boxes is None}


@router.post("/threshold")
def threshold(session: Current, body: Target) -> Json:
    with session.current(body.tab, PAUSE_ROWS):
        curve, place = session.set_threshold(body.label, body.precision)
        return overview(session, body.label) | {"is_lowest": 0 < place == curve.first_heard}


@router.get("/detections/{key}/{view}.{kind}")
def detection_media(session: Current, key: str, view: View, kind: Kind) -> Response:
    with session.lock:
        box = views.box_of(session, key)
        display = views.display_of(session, box.label)
        sources = locate_with_next(session.store, box.recording)
    span = box.start_s, box.end_s
    return views.media(display, read_sound(sources, display, span), span, view, kind)
