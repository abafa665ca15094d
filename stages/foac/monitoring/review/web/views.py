"""What all routes share: the session, and a sound as the page is told it and names it."""

import math
from datetime import datetime, timedelta
from typing import Annotated, Any, Literal

from fastapi import Depends, Request, Response
from pydantic import BaseModel, Field

from foac.core.errors import FoacError
from foac.core.storage.files import fingerprint
from foac.monitoring.labels.events import Span
from foac.monitoring.review.scope import Scope
from foac.monitoring.review.session import Session
from foac.monitoring.survey.outputs.display import Display, View
from foac.monitoring.survey.outputs.media import Sound, audio, picture
from foac.monitoring.survey.store.sounds import BOX, STATES
from foac.monitoring.survey.store.verdicts import Box

Json = dict[str, Any]
Kind = Literal["jpg", "wav"]
LATEST_S = 1e7


def _session(request: Request) -> Session:
    return request.app.state.session


Current = Annotated[Session, Depends(_session)]
Narrowed = Annotated[Scope, Depends()]


class OfClass(BaseModel):
    label: str = ""
    tab: str = Field(default="", max_length=64)


def display_of(session: Session, label: str) -> Display:
    return Display.of(session.classes()[label])


def place(session: Session, number: int, lapse_s: float = 0) -> Json:
    """Where a recording is from, and the time so long after its start."""
    own = session.recording(number)
    clock_s = own.clock_s + lapse_s
    clock = None if math.isnan(clock_s) else datetime(1970, 1, 1) + timedelta(seconds=clock_s)
    when = clock and f"{clock:%Y-%m-%d %H:%M:%S}"
    return {"recording": number, "file": own["name"], "site": own.site, "clock": when}


def box(label: str, sound: Any) -> Json:
    """`sound` is a row of a class's `Sounds`. Its `id` holds its box, so it outlives any scan."""
    start_s, end_s, low_hz, high_hz, score = values = sound[BOX].tolist()
    return {
        "id": "_".join([str(sound["recording"]), fingerprint(label)[:8], *map(repr, values)]),
        "label": label,
        "span": (start_s, end_s),
        "band": None if math.isnan(low_hz) else (low_hz, high_hz),
        "score": None if math.isnan(score) else score,
        "is_event": bool(sound["is_event"]),
        "verdict": STATES[sound["state"]],
    }


def detection(session: Session, label: str, sound: Any) -> Json:
    """With its place, and how it is shown."""
    display, number, own = display_of(session, label), int(sound["recording"]), box(label, sound)
    slowed = 1 if display.real_speed else session.recording(number).slowed
    where = place(session, number, own["span"][0] / slowed)
    return own | call(display, own["span"], own["band"]) | where


def call(display: Display, span: Span, band_hz: Span | None) -> Json:
    own: Json = {"span": span, "band": band_hz or display.band_hz}
    own |= {"shown": display.shown(span), "played": display.played(span)}
    return own | {"top_hz": display.top_hz, "slow": display.slow}


def box_of(session: Session, key: str) -> Box:
    """From a sound's `id`."""
    labels = {fingerprint(label)[:8]: label for label in session.classes()}
    try:
        number, label, *texts = key.split("_")
        start_s, end_s, *rest = map(float, texts)
        low_hz, high_hz, score = (value if math.isfinite(value) else None for value in rest)
        if 0 <= start_s <= end_s < LATEST_S and int(number) in session.recordings().index:
            return Box(int(number), labels[label], start_s, end_s, low_hz, high_hz, score)
    except (KeyError, ValueError, OverflowError):
        pass
    raise FoacError("The survey no longer has this sound's recording or class. Reload the page")


def media(display: Display, sound: Sound, span: Span, view: View, kind: Kind) -> Response:
    if kind == "jpg":
        return Response(picture(display, sound, span, view), media_type="image/jpeg")
    return Response(audio(display, sound, span, view), media_type="audio/wav")
