"""The routes by which recordings are listed, seen, heard and marked."""

from collections import Counter
from typing import Annotated

import numpy as np
from fastapi import APIRouter, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from pydantic import Field

from foac.audio.inputs import AudioInput
from foac.audio.recordings import FileRecording
from foac.core.errors import FoacError
from foac.monitoring.labels.cutting import LONGEST_S
from foac.monitoring.labels.events import Span
from foac.monitoring.labels.reading import MAX_BYTES
from foac.monitoring.review import importing, teaching, viewer
from foac.monitoring.review.session import PAUSE_ROWS, Session
from foac.monitoring.review.web import views
from foac.monitoring.review.web.survey import status
from foac.monitoring.review.web.views import LATEST_S, Current, Json, Narrowed, OfClass
from foac.monitoring.survey.outputs.media import played, read_span
from foac.monitoring.survey.store import verdicts
from foac.monitoring.survey.store.sounds import SOUND, Boxes
from foac.monitoring.survey.store.verdicts import Box

router = APIRouter()
_LISTED = 200
_PLAYED_S, _RUMBLE_HZ = 30, 300  # at a time, as it is played
_STRETCH_S, _STRETCH_FRAMES = 120, 8_000_000  # the classifier keeps it all, so whichever is less
_LEAST_FRAMES = 16

Time = Annotated[float, Query(ge=0, lt=LATEST_S)]
Edge = Annotated[float, Field(ge=0, lt=LATEST_S)]


class Spanned(OfClass):
    recording: int
    span: tuple[Edge, Edge]


class Mark(Spanned):
    band: tuple[Edge, Edge]
    mended: str | None = None  # the `id` of the sound whose box it replaces
    seen: str | None = None  # and the state that the tab shows for that


class Stretch(Spanned):
    is_marked: bool = True
    ids: list[str] = Field(default=[], max_length=5_000)  # the unjudged matches that it shows


@router.get("/recordings")
def listed(
    session: Current, scope: Narrowed, offset: Annotated[int, Query(ge=0, le=10**9)] = 0
) -> Json:
    """By site and time."""
    with session.current():
        table = scope.recordings(session.recordings()).sort_values(["site", "clock_s", "name"])
        sql = "SELECT recording, count(*) FROM verdicts WHERE verdict = 'right' AND ended IS NULL"
        marks = dict(map(tuple, session.store.run(f"{sql} GROUP BY recording")))
        rows = [
            views.place(session, number) | {"status": own, "marks": marks.get(number, 0)}
            for number, own in table.status[offset : offset + _LISTED].items()
        ]
        return {"listed": rows, "total": len(table), "most": _LISTED}


@router.get("/recordings/{number}")
def opened(session: Current, number: int) -> Json:
    with session.current():
        place, (source, recording) = views.place(session, number), _opened(session, number)
    return (place | viewer.usual_view(recording)) | {
        "seconds": viewer.seconds_of(source, recording.speed > 1),
        "stretch_s": _longest_stretch_s(recording.rate_hz),
        "slowed": recording.metadata.slowed / recording.speed,  # against the clock
    }


@router.get("/recordings/{number}/picture.jpg")
def picture(
    session: Current,
    request: Request,
    number: int,
    start_s: Time,
    end_s: Time,
    top_hz: Annotated[float, Query(ge=10, le=1e7)],
    columns: Annotated[int, Query(ge=16, le=4_000)] = 1_200,
    is_fine: bool = False,
) -> Response:
    """A fine one gives way to any that is asked for after it."""
    request.app.state.latest_picture = request
    is_wanted = (lambda: request.app.state.latest_picture is request) if is_fine else None
    source, recording = _opened(session, number)
    span = _within(source, recording, (start_s, end_s))
    return Response(
        viewer.picture(recording, span, top_hz, columns, is_wanted), media_type="image/jpeg"
    )


@router.get("/recordings/{number}/sound.wav")
def sound(
    session: Current,
    number: int,
    start_s: Time,
    end_s: Time,
    slow: Annotated[int, Query(ge=1, le=40)] = 1,
) -> Response:
    source, recording = _opened(session, number)
    span = _within(source, recording, (start_s, min(end_s, start_s + _PLAYED_S / slow)))
    heard = read_span([source], recording.speed > 1, span)
    content = played(heard, span, slow, _RUMBLE_HZ * (slow - 1))
    return Response(content, media_type="audio/wav")


@router.get("/recordings/{number}/marks")
def marks(session: Current, number: int) -> Json:
    """Its judged sounds of all classes, and the stretches in which all is marked."""
    with session.current():
        boxes, is_slowed = [], session.recording(number).slowed > 1
        for label, row in session.classes().items():
            # Another classifier's class may count a time-expanded file's seconds otherwise.
            if not is_slowed or row["real_speed"] == session.real_speed:
                judged = session.sounds(label).as_judged
                boxes += [views.box(label, own) for own in judged[judged["recording"] == number]]
        sql = "SELECT label, start_s, end_s FROM stretches WHERE recording = ? AND ended IS NULL"
        stretches = [{"label": row[0], "span": row[1:]} for row in session.store.run(sql, number)]
        return status(session) | {"boxes": boxes, "stretches": stretches}


@router.get("/recordings/{number}/matches")
def matches(session: Current, number: int, label: str, at_s: Time = 0) -> Json:
    """Those that have no verdict yet."""
    span, events = teaching.matches(session, label, number, at_s)
    rows = np.array(
        [(*e.span, *e.band_hz, e.score, 1, passes, number, True, 0, False) for e, passes in events],
        SOUND,
    )
    with session.lock:
        if len(rows) and label in session.classes():
            judged = session.sounds(label).judged
            boxes = Boxes(rows["recording"], rows["start_s"], rows["end_s"])
            same = boxes.pairs(judged["recording"], judged["start_s"], judged["end_s"])[0]
            rows = np.delete(rows, same)
    return {"span": span, "boxes": [views.box(label, row) for row in rows]}


@router.post("/marks")
def mark(session: Current, body: Mark) -> Json:
    source, recording = _opened(session, body.recording)
    span, (low_hz, high_hz) = _within(source, recording, body.span), body.band
    if low_hz >= (high_hz := min(high_hz, recording.rate_hz / 2)):
        raise FoacError("That box has no height. Draw it around the call")
    if not np.ptp(recording.between(span[0], min(span[1], span[0] + LONGEST_S)), axis=0).any():
        raise FoacError("That box holds only digital silence, which is no example of a sound")
    with session.current(body.tab):
        label, step = session.label_for(body.label), verdicts.new_step(session.store, body.tab)
        if body.mended:
            session.judge(step, {views.box_of(session, body.mended): body.seen}, "unjudged", None)
        (box,) = session.mark(step, [Box(body.recording, label, *span, low_hz, high_hz)])
        return status(session) | {"label": label, "recording": box.recording}


@router.post("/stretches")
def stretch(session: Current, body: Stretch) -> Json:
    """Says that every call of a class is marked in it, so its other matches are wrong."""
    source, recording = _opened(session, body.recording)
    span, most_s = _within(source, recording, body.span), _longest_stretch_s(recording.rate_hz)
    if body.is_marked and span[1] - span[0] > most_s + 1e-3:
        raise FoacError(f"Zoom in first: a stretch can last up to {most_s:.0f} s")
    with session.current(body.tab):
        session.sounds(body.label)  # it refuses a class that is gone
        step = verdicts.new_step(session.store, body.tab)
        (box,) = session.entered([Box(body.recording, body.label, *span)])
        others = (
            [views.box_of(session, key) for key in body.ids]
            if box.recording == body.recording
            else []
        )
        session.judge(step, dict.fromkeys(others, "unjudged"), "wrong", None)
        verdicts.set_stretch(session.store, step, box, body.is_marked)
        return status(session) | {"recording": box.recording}


@router.post("/tables")
async def table(
    session: Current,
    request: Request,
    name: Annotated[str, Query(min_length=1, max_length=255)],
    recording: int | None = None,
    is_wanted: bool = False,
    tab: Annotated[str, Query(max_length=64)] = "",
) -> Json:
    """The body is a table of labels. Until it `is_wanted`, the page is only told what it holds."""
    if int(request.headers.get("content-length", 0)) > MAX_BYTES:
        raise FoacError(f"{name}: is too large for a table of labels")
    content = await request.body()

    def read() -> Json:
        with session.current(tab, PAUSE_ROWS):
            boxes, left_out = importing.boxes_in(session, name, content, recording)
            files = [session.recording(n)["name"] for n in sorted({b.recording for b in boxes})]
            if is_wanted:
                session.mark(verdicts.new_step(session.store, tab), boxes)
            return status(session) | {
                "labels": Counter(b.label for b in boxes),
                "files": files,
                "left_out": left_out,
            }

    return await run_in_threadpool(read)


def _longest_stretch_s(rate_hz: int) -> float:
    return min(_STRETCH_S, _STRETCH_FRAMES // rate_hz)


def _opened(session: Session, number: int) -> tuple[AudioInput, FileRecording]:
    with session.lock:
        source, real_speed = session.source(number), session.real_speed
    return source, source.open_file(real_speed)


def _within(source: AudioInput, recording: FileRecording, span: Span) -> Span:
    seconds = viewer.seconds_of(source, recording.speed > 1)
    start_s, end_s = round(span[0], 6), round(min(span[1], seconds), 6)
    if (end_s - start_s) * recording.rate_hz < _LEAST_FRAMES:
        raise FoacError("That span holds no audio. Make it longer, or move it into the recording")
    return start_s, end_s
