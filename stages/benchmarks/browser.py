"""Runs the page's server and a real browser, for benchmarks and tests. It needs Playwright."""

import os
import shutil
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks.commands import FOAC
from foac.core.errors import FoacError
from foac.monitoring.labels.events import Span

LAPTOP = {"width": 1_366, "height": 680}  # what a browser leaves of a small laptop's screen
_NAMES = ("chromium", "chromium-browser", "google-chrome")
_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
_IDLE = "body:not(.busy, .unseen, .seeking, .learning)"
# Where a moment and a frequency lie on the screen.
_POINT = """async ([time, hz]) => {
    const { view } = await import("/page/canvas.js");
    const { left, bottom, width, height } = window.sheet.getBoundingClientRect();
    return [left + (width * (time - view.start)) / view.length, bottom - (height * hz) / view.top];
}"""


class Server(NamedTuple):
    address: str
    pid: int


def find_browser() -> str:
    names = [os.environ["FOAC_BROWSER"]] if os.environ.get("FOAC_BROWSER") else _NAMES
    if not (found := next(filter(None, map(shutil.which, names)), None)):
        raise FoacError("no browser was found. Install Chromium, or set FOAC_BROWSER to its path")
    return found


@contextmanager
def open_browser(downloads: Path | None = None) -> Iterator[Any]:
    from playwright.sync_api import sync_playwright

    usual: dict[str, Any] = {"executable_path": find_browser(), "downloads_path": downloads}
    with sync_playwright() as driver:
        if "firefox" in Path(usual["executable_path"]).name:
            browser = driver.firefox.launch(channel="moz-firefox", **usual)
        else:
            browser = driver.chromium.launch(args=_QUIET, **usual)
        with browser:
            yield browser


@contextmanager
def serving(*words: object, port: int = 0) -> Iterator[Server]:
    """Runs `foac mark` or `foac review`, and kills it at the end."""
    command = [*FOAC, *map(str, words), "--no-browser", "--port", str(port)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            if not (address := server.stdout and server.stdout.readline().strip()):
                raise FoacError(f"`foac {words[0]}` did not start")
            yield Server(address, server.pid)
        finally:
            server.kill()


def idle(page: Any) -> None:
    """Returns when the page has done all that it was asked, and has shown it."""
    page.wait_for_selector(_IDLE, timeout=120_000)


def press(page: Any, *keys: str) -> None:
    for key in keys:
        page.keyboard.press(key)
        idle(page)


def point(page: Any, time_s: float, hz: float) -> list[float]:
    """In the open recording."""
    return page.evaluate(_POINT, [time_s, hz])


def drag(page: Any, span: Span, band_hz: Span) -> None:
    page.mouse.move(*point(page, span[0], band_hz[1]))
    page.mouse.down()
    page.mouse.move(*point(page, span[1], band_hz[0]), steps=4)
    page.mouse.up()
