"""`foac mark` and `foac review`: serves the page on the loopback address."""

import importlib
import os
import socket
import threading
import webbrowser
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from typing import Any

import uvicorn
from fastapi import FastAPI, Request, Response
from fastapi.responses import JSONResponse

from foac.audio.inputs import find_inputs
from foac.core.errors import FoacError, described
from foac.core.escaping import printable
from foac.core.progress import say, show
from foac.core.storage.replacing import require_file_name
from foac.monitoring.review.session import Session
from foac.monitoring.review.teaching import unlearnt
from foac.monitoring.review.web import classes, judging, recordings, survey
from foac.monitoring.review.web.guard import Guard, token_for
from foac.monitoring.survey.opening import open_survey
from foac.monitoring.survey.scan import open_unscanned
from foac.monitoring.survey.store.database import table_of
from foac.monitoring.survey.tables.verdicts import VERDICTS

_USUAL_PORT = 8750  # the same each time, so that an open page outlives a restart
_PAGE = Path(__file__).parents[1] / "page"
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}

FilePath = str | os.PathLike[str]


def mark(
    audio: Any,
    file: FilePath,
    *,
    found: FilePath | None = None,
    channel: int | None = None,
    time_pattern: str | None = None,
    site_level: int | None = None,
    port: int | None = None,
    browser: bool = True,
) -> None:
    """Serve the page on recordings alone, until Ctrl-C. Prints its address.

    `audio` is files or folders, and `file` the classifier, which need not exist. The other
    arguments are `foac mark`'s options.
    """
    with listening(port) as listener:
        session = marking(audio, file, found, channel, time_pattern, site_level)
        _serve(session, listener, browser)


def review(
    file: FilePath, found: FilePath, *, port: int | None = None, browser: bool = True
) -> None:
    """Serve the page on which a scan's detections are judged, until Ctrl-C. Prints its address."""
    with listening(port) as listener:
        session = Session(Path(file).expanduser(), open_survey(Path(found).expanduser()))
        _serve(session, listener, browser)


def marking(
    audio: Any,
    file: FilePath,
    found: FilePath | None = None,
    channel: int | None = None,
    time_pattern: str | None = None,
    site_level: int | None = None,
) -> Session:
    inputs = find_inputs(audio, channel=channel, time_pattern=time_pattern)
    if not (inputs and all(isinstance(source.audio, Path) for source in inputs)):
        raise FoacError("audio: give files or folders")
    for source in (source for source in inputs if not os.path.isfile(source.audio)):
        source.open_file()  # it says what is wrong with that name
    require_file_name(path := Path(file).expanduser())
    if found is None:
        found = path.with_name(f"{path.name.removesuffix('.foac')}.found")
    inputs = list({source.full_path: source for source in inputs}.values())
    store = open_unscanned(table_of(Path(found).expanduser()), inputs, site_level)
    return Session(path, store, inputs)


def listening(port: int | None) -> socket.socket:
    if port is None:
        with suppress(OSError):
            return socket.create_server(("127.0.0.1", _USUAL_PORT))
    try:
        return socket.create_server(("127.0.0.1", port or 0))
    except OSError as error:
        cause = os.strerror(error.errno or 0)
        raise FoacError(f"--port {port}: can't be used ({cause}). Choose another") from None


def _serve(session: Session, listener: socket.socket, browser: bool) -> None:
    with closing(session), ExitStack() as stack:
        stack.callback(_say_what_is_unlearnt, session)
        guard = Guard(token_for(session.store.table))
        origin = f"http://127.0.0.1:{listener.getsockname()[1]}"
        show(f"{origin}/?token={guard.token}\n")
        say(f"All that you mark is saved at once to {VERDICTS.path(session.store)}. Ctrl-C stops")
        if browser:
            address = f"{origin}/?ticket={guard.ticket}"
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
        # It takes seconds to import, which the first box should not wait for.
        fitting = ["foac.monitoring.classifier.fitting.scanner"]
        threading.Thread(target=importlib.import_module, args=fitting).start()
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # or a reply waits 40 ms
        app = create_app(session, guard)
        uvicorn.Server(uvicorn.Config(app, log_level="warning", timeout_graceful_shutdown=2)).run(
            [listener]
        )


def _say_what_is_unlearnt(session: Session) -> None:
    with session.lock:
        labels = [label for label in session.support.classes if unlearnt(session, label)]
    if labels:
        say(
            f"{session.file} has not learnt all that you marked of {printable(', '.join(labels))}. "
            "Press Learn next time, or run `foac update` with "
            f"--verdicts {VERDICTS.path(session.store)}"
        )


def create_app(session: Session, guard: Guard) -> FastAPI:
    """No request can name a file: recordings go by their numbers in the survey."""
    app = FastAPI(openapi_url=None)
    app.state.session = session
    app.middleware("http")(guard)
    for kind in (FoacError, OSError):
        app.add_exception_handler(kind, _refusal)
    for part in (survey, recordings, judging, classes):
        app.include_router(part.router, prefix="/api")
    files = {path.name: path for path in _PAGE.iterdir() if path.suffix in _TYPES}

    @app.get("/")
    @app.get("/page/{name}")
    def page(name: str = "index.html") -> Response:
        if name not in files:
            return Response(status_code=404)
        return Response(files[name].read_bytes(), media_type=_TYPES[files[name].suffix])

    return app


def _refusal(request: Request, error: Exception) -> Response:
    return JSONResponse({"error": described(error)}, 409)
