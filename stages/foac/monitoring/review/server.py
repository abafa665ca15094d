"""Serves the review page on the loopback address. No request can name a file."""

import os
import socket
import threading
import webbrowser
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Annotated, Literal

import uvicorn
from fastapi import FastAPI, Query, Request, Response
from fastapi.responses import JSONResponse
from pydantic import BaseModel, Field

from foac.core.errors import FoacError, described
from foac.core.progress import say, show
from foac.monitoring.labels.verdicts import Word
from foac.monitoring.review import export, views
from foac.monitoring.review.guard import guard
from foac.monitoring.review.media import Display, Sound, Span, View, display_of, read_sound
from foac.monitoring.review.queue import Order, Shown
from foac.monitoring.review.session import Session
from foac.monitoring.review.views import Json

_USUAL_PORT = 8750  # the same each time, so that an open page outlives a restart
_PAGE = Path(__file__).with_name("page")
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}

Kind = Literal["jpg", "wav"]


class OfClass(BaseModel):
    label: str


class Judgement(OfClass):
    ids: list[int] = Field(min_length=1, max_length=100)
    verdict: Word
    other: str | None = None


class Target(OfClass):
    precision: float = Field(gt=0, le=1)


def listening(port: int | None) -> socket.socket:
    if port is None:
        with suppress(OSError):
            return socket.create_server(("127.0.0.1", _USUAL_PORT))
    try:
        return socket.create_server(("127.0.0.1", port or 0))
    except OSError as error:
        cause = os.strerror(error.errno or 0)
        raise FoacError(f"--port {port}: can't be used ({cause}). Choose another") from None


def serve(session: Session, listener: socket.socket) -> None:
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # or a reply waits 40 ms
    config = uvicorn.Config(create_app(session), log_level="warning", timeout_graceful_shutdown=2)
    uvicorn.Server(config).run([listener])


def review(
    file: str | os.PathLike[str],
    found: str | os.PathLike[str],
    *,
    port: int | None = None,
    browser: bool = True,
) -> None:
    """Serve the page on which a scan's detections are judged, until Ctrl-C. Prints its address."""
    with listening(port) as listener:
        session = Session(Path(file).expanduser(), Path(found).expanduser())
        show(f"{(address := f'http://127.0.0.1:{listener.getsockname()[1]}/')}\n")
        say(f"Each verdict is saved at once in {session.verdicts.path}. Ctrl-C stops the page")
        if browser:
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
        serve(session, listener)


def create_app(session: Session) -> FastAPI:
    app, lock = FastAPI(openapi_url=None), threading.Lock()
    app.middleware("http")(guard)
    for kind in (FoacError, OSError):
        app.add_exception_handler(kind, _refusal)

    @contextmanager
    def current() -> Iterator[None]:
        with lock:
            session.refresh()
            yield

    @app.get("/api/detections")
    def detections(
        label: str | None = None,
        order: Order = "highest",
        shown: Shown = "unjudged",
        offset: Annotated[int, Query(ge=0)] = 0,
        count: Annotated[int, Query(ge=1, le=100)] = 16,
    ) -> Json:
        with current():
            fullest = max(session.queues.values(), key=lambda queue: len(queue.table) > 0)
            queue = session.queues.get(label or "", fullest)
            rows = queue.ordered(order, shown, session.threshold(queue.label))[offset:][:count]
            found = [views.detection(session, queue, row) for row in rows]
            return views.overview(session, queue.label) | {"detections": found}

    @app.post("/api/verdicts")
    def judge(body: Judgement) -> Json:
        with current():
            session.judge(body.ids, body.verdict, body.other)
            return views.overview(session, body.label)

    @app.post("/api/undo")
    def undo(body: OfClass) -> Json:
        with current():
            undone = views.detections_of(session, session.undo())
            return views.overview(session, body.label) | {"undone": undone}

    @app.post("/api/threshold")
    def threshold(body: Target) -> Json:
        with current():
            curve, place = session.set_threshold(body.label, body.precision)
            is_lowest = 0 < place == curve.first_heard
            return views.overview(session, body.label) | {"is_lowest": is_lowest}

    @app.post("/api/refit")
    def refit(body: OfClass) -> Json:
        with current():
            log = session.refit(session.queue(body.label).label)
            learnt = session.model.learnt.get(body.label)
            return {"learnt": len(learnt.history.verdicts) if learnt else 0, "refused": log.refused}

    @app.get("/api/confirmed.{kind}")
    def confirmed(kind: Literal["csv", "zip"]) -> Response:
        with current():
            events = export.by_recording(session.confirmed(), session.index)
        write = export.as_csv if kind == "csv" else export.as_raven
        content = write(events, session.model.support.extractor.windowing)
        return Response(content, media_type="text/csv" if kind == "csv" else "application/zip")

    @app.get("/api/detections/{key}/{view}.{kind}")
    def detection_media(key: int, view: View, kind: Kind) -> Response:
        with lock:
            queue, row = session.find(key)
            model, index, found = session.model, session.index, queue.table.iloc[row]
        display, call = display_of(model, queue.label), (found.start_s, found.end_s)
        size = entry.size if (entry := index.entries.get(found.file)) else None
        real_speed, span = model.support.extractor.windowing.is_ultrasonic, display.played(call)
        sound = read_sound(index.source(found.file), size, real_speed, span["context"])
        return _media(display, sound, call, view, kind)

    @app.get("/api/examples/{number}/{view}.{kind}")
    def example_media(number: int, view: View, kind: Kind, label: str) -> Response:
        with lock:
            sound, call = views.example_sound(session, label, number)
            display = display_of(session.model, label)
        return _media(display, sound, call, view, kind)

    files = {path.name: path for path in _PAGE.iterdir() if path.suffix in _TYPES}

    @app.get("/")
    @app.get("/page/{name}")
    def page(name: str = "index.html") -> Response:
        if name not in files:
            return Response(status_code=404)
        return Response(files[name].read_bytes(), media_type=_TYPES[files[name].suffix])

    return app


def _media(display: Display, sound: Sound, call: Span, view: View, kind: Kind) -> Response:
    if kind == "jpg":
        return Response(display.picture(sound, call, view), media_type="image/jpeg")
    return Response(display.audio(sound, call, view), media_type="audio/wav")


def _refusal(request: Request, error: Exception) -> Response:
    return JSONResponse({"error": described(error)}, 409)
