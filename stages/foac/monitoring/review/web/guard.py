"""Keeps the page to its user's own browser, and to requests that the page itself makes."""

import os
import re
import secrets
from collections.abc import Awaitable, Callable
from contextlib import suppress
from pathlib import Path

from fastapi import Request, Response
from fastapi.responses import JSONResponse, PlainTextResponse, RedirectResponse

from foac.core.compute.graph_cache import user_cache
from foac.core.storage.files import fingerprint

# Any port, so that the page works through an SSH tunnel. A site that points its own name at
# 127.0.0.1 still sends that name.
_OWN_HOST = re.compile(r"(127\.0\.0\.1|localhost|\[::1\])(:\d+)?")
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src 'self' blob: data:; media-src blob:; "
    "frame-ancestors 'none'; base-uri 'none'; form-action 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}
_TOKEN_BYTES = 24
_NO_TOKEN = "This address lacks the right token. Open the whole address that foac printed"


def token_for(survey: Path) -> str:
    """The same each time, so that an open page outlives a restart. Only this user can read it."""
    path = user_cache() / f"{fingerprint(os.fsencode(survey.resolve()).hex())}.token"
    with suppress(OSError):
        is_private = os.name == "nt" or (path.stat().st_uid, path.stat().st_mode & 0o77) == (
            os.getuid(),
            0,
        )
        if is_private and re.fullmatch(
            b"[0-9a-f]{%d}" % (2 * _TOKEN_BYTES), kept := path.read_bytes()
        ):
            return kept.decode()
    token = secrets.token_hex(_TOKEN_BYTES)
    with suppress(OSError):  # then it lasts for this run
        path.parent.mkdir(parents=True, exist_ok=True)
        path.unlink(missing_ok=True)
        with open(path, "x", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
            file.write(token)
    return token


class Guard:
    """The token travels in a header and not in a cookie, which every other port would get too."""

    def __init__(self, token: str) -> None:
        self.token = token
        # For the browser's command line, which other users can read. It serves once.
        self.ticket: str | None = secrets.token_hex(_TOKEN_BYTES)

    async def __call__(
        self, request: Request, answer: Callable[[Request], Awaitable[Response]]
    ) -> Response:
        host, path = request.headers.get("host", ""), request.scope["path"]
        is_own = request.headers.get("origin", f"http://{host}") == f"http://{host}"
        # Browsers send no origin for a picture or a sound, but they do say whose page wants it.
        is_embedded = request.headers.get("sec-fetch-site", "none") not in ("none", "same-origin")
        is_link = request.method == "GET" and path == "/"
        if not (_OWN_HOST.fullmatch(host) and is_own) or (is_embedded and not is_link):
            return PlainTextResponse("foac serves only its own page, on this machine", 403)
        given = request.headers.get("authorization", "").removeprefix("token ")
        if is_link and self.ticket and _is_equal(request.query_params.get("ticket"), self.ticket):
            self.ticket = None
            response: Response = RedirectResponse(f"/?token={self.token}")
        elif path.startswith("/page/") or _is_equal(
            request.query_params.get("token", given), self.token
        ):
            response = await answer(request)  # the page's scripts are no secret
        else:
            return (
                PlainTextResponse(_NO_TOKEN, 403)
                if is_link
                else JSONResponse({"error": _NO_TOKEN}, 403)
            )
        response.headers.update(_HEADERS)
        return response


def _is_equal(given: str | None, secret: str) -> bool:
    return secrets.compare_digest((given or "").encode(errors="replace"), secret.encode())
