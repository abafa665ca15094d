"""Keeps the page to this machine's own browser, and to requests that the page itself makes."""

import re
from collections.abc import Awaitable, Callable

from fastapi import Request, Response
from fastapi.responses import PlainTextResponse

# Any port, so that the page works through an SSH tunnel. A site that points its own name at
# 127.0.0.1 still sends that name.
_OWN_HOST = re.compile(r"(127\.0\.0\.1|localhost|\[::1\])(:\d+)?")
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src 'self' blob: data:; media-src blob:; "
    "frame-ancestors 'none'; base-uri 'none'; form-action 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


async def guard(request: Request, answer: Callable[[Request], Awaitable[Response]]) -> Response:
    host = request.headers.get("host", "")
    is_own = request.headers.get("origin", f"http://{host}") == f"http://{host}"
    # Browsers send no origin for a picture or a sound, but they do say whose page wants it.
    is_embedded = request.headers.get("sec-fetch-site", "none") not in ("none", "same-origin")
    is_link = request.method == "GET" and request.scope["path"] == "/"
    if not (_OWN_HOST.fullmatch(host) and is_own) or (is_embedded and not is_link):
        return PlainTextResponse("foac's review serves only its own page, on this machine", 403)
    response = await answer(request)
    response.headers.update(_HEADERS)
    return response
