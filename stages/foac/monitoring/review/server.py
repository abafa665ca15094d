"""Serves the review page on the loopback address. No request can name a file."""

import os
import socket
import threading
import webbrowser
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Annotated, Literal

import uvicorn
from fastapi import FastAPI, Query, Request, Response
from fastapi.responses import JSONResponse
from pydantic import BaseModel, Field

from foac.core.errors import FoacError, described
from foac.core.progress import say, show
from foac.monitoring.labels.events import Span
from foac.monitoring.labels.verdicts import Word
from foac.monitoring.review import export, views
from foac.monitoring.review.guard import guard
from foac.monitoring.review.queue import Order, Shown, offered
from foac.monitoring.review.session import PAUSE_ROWS, QUICK_ROWS, Session
from foac.monitoring.review.views import Json
from foac.monitoring.survey.outputs.display import Display, View
from foac.monitoring.survey.outputs.media import Sound, audio, picture, read_sound
from foac.monitoring.survey.store.locating import locate_with_next
from foac.monitoring.survey.tables.verdicts import VERDICTS

_USUAL_PORT = 8750  # the same each time, so that an open page outlives a restart
_PAGE = Path(__file__).with_name("page")
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}

Kind = Literal["jpg", "wav"]


class OfClass(BaseModel):
    label: str
    tab: str = Field(default="", max_length=64)


class Page(OfClass):
    ids: list[str] = Field(max_length=100)
    revision: list[int]


class Judgement(OfClass):
    ids: list[str] = Field(min_length=1, max_length=100)
    seen: dict[str, str] = {}  # the states that the tab shows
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
    paths = Path(file).expanduser(), Path(found).expanduser()
    with listening(port) as listener, closing(Session(*paths)) as session:
        show(f"{(address := f'http://127.0.0.1:{listener.getsockname()[1]}/')}\n")
        say(f"Each verdict is saved at once to {VERDICTS.path(session.store)}. Ctrl-C stops")
        if browser:
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
        serve(session, listener)


def create_app(session: Session) -> FastAPI:
    app, lock = FastAPI(openapi_url=None), threading.Lock()
    app.middleware("http")(guard)
    for kind in (FoacError, OSError):
        app.add_exception_handler(kind, _refusal)

    @contextmanager
    def current(tab: str = "", most_rows: int = QUICK_ROWS) -> Iterator[None]:
        with lock, session.current(tab, most_rows):
            yield

    def overview(label: str) -> Json:
        """Of another class, if undoing has left none of this one."""
        classes = session.classes()
        return views.overview(session, label if label in classes else next(iter(classes)))

    @app.get("/api/detections")
    def detections(
        label: str = "",
        order: Order = "highest",
        shown: Shown = "unjudged",
        offset: Annotated[int, Query(ge=0, le=10**9)] = 0,
        count: Annotated[int, Query(ge=1, le=100)] = 16,
        tab: str = "",
    ) -> Json:
        with current(tab):
            if not (classes := session.classes()):
                raise FoacError("The scan has found nothing to judge")
            if label not in classes:
                label = max(classes, key=lambda name: len(session.sounds(name).detections) > 0)
            sounds, threshold = session.sounds(label), session.threshold(label)
            rows = offered(sounds, order, shown, threshold, offset, count)
            return overview(label) | {
                "detections": [views.detection(session, label, r) for r in rows]
            }

    @app.post("/api/changes")
    def changes(body: Page) -> Json:
        """What other tabs, scans and the tables have changed of a tab's page, if anything."""
        with current(body.tab, PAUSE_ROWS):
            if body.revision == list(session.store.revision()):
                return {}
            states = {}
            for key in body.ids:
                with suppress(FoacError):
                    states[key] = session.state_of(views.box_of(session, key))
            return overview(body.label) | {"states": states}

    @app.post("/api/verdicts")
    def judge(body: Judgement) -> Json:
        with current(body.tab):
            seen = {views.box_of(session, key): body.seen.get(key) for key in body.ids}
            session.judge(body.tab, seen, body.verdict, body.other)
        with lock:  # it is on disk by now
            return overview(body.label)

    @app.post("/api/undo")
    def undo(body: OfClass) -> Json:
        with current(body.tab):
            boxes = session.undo(body.tab)
            undone = {"undone": views.detections_at(session, boxes), "is_overruled": not boxes}
            return overview(body.label) | undone

    @app.post("/api/threshold")
    def threshold(body: Target) -> Json:
        with current(body.tab, PAUSE_ROWS):
            curve, place = session.set_threshold(body.label, body.precision)
            return overview(body.label) | {"is_lowest": 0 < place == curve.first_heard}

    @app.post("/api/refit")
    def refit(body: OfClass) -> Json:
        with current(body.tab, PAUSE_ROWS):
            log = session.refit(body.label)
        with lock:
            session.rescan(body.label, log)
            count = len(session.model.support.verdicts_on(body.label))
        return {"learnt": count, "refused": log.refused}

    @app.get("/api/confirmed.{kind}")
    def confirmed(kind: Literal["csv", "zip"]) -> Response:
        with current():
            if kind == "csv":
                return Response(export.as_csv(session.store), media_type="text/csv")
            real_speed = session.model.support.windowing.is_ultrasonic
            content, missing = export.as_raven(session.store, real_speed)
        return Response(content, headers={"Left-Out": str(missing)}, media_type="application/zip")

    @app.get("/api/detections/{key}/{view}.{kind}")
    def detection_media(key: str, view: View, kind: Kind) -> Response:
        with lock:
            box = views.box_of(session, key)
            display = views.display_of(session, box.label)
            sources = locate_with_next(session.store, box.recording)
        call = box.start_s, box.end_s
        return _media(display, read_sound(sources, display, call), call, view, kind)

    @app.get("/api/examples/{number}/{view}.{kind}")
    def example_media(number: int, view: View, kind: Kind, label: str) -> Response:
        with lock:
            sound, call = views.example_sound(session, label, number)
            display = views.display_of(session, label)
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
        return Response(picture(display, sound, call, view), media_type="image/jpeg")
    return Response(audio(display, sound, call, view), media_type="audio/wav")


def _refusal(request: Request, error: Exception) -> Response:
    return JSONResponse({"error": described(error)}, 409)
