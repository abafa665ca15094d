"""Runs `foac review` and a real browser, for its benchmark and its tests. It needs Playwright."""

import os
import shutil
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from benchmarks.commands import FOAC
from foac.core.errors import FoacError

LAPTOP = {"width": 1_366, "height": 680}  # what a browser leaves of a small laptop's screen
_NAMES = ("chromium", "chromium-browser", "google-chrome")
_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]


def find_browser() -> str:
    names = [os.environ["FOAC_BROWSER"]] if os.environ.get("FOAC_BROWSER") else _NAMES
    if not (found := next(filter(None, map(shutil.which, names)), None)):
        raise FoacError("no browser was found. Install Chromium, or set FOAC_BROWSER to its path")
    return found


@contextmanager
def open_browser() -> Iterator[Any]:
    from playwright.sync_api import sync_playwright

    path = find_browser()
    with (
        sync_playwright() as driver,
        driver.chromium.launch(executable_path=path, args=_QUIET) as browser,
    ):
        yield browser


@contextmanager
def serving(file: Path, found: Path, port: int = 0) -> Iterator[str]:
    """Yields the page's address. The server is killed at the end."""
    command = [*FOAC, "review", file, found, "--no-browser", "--port", str(port)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            if not (address := server.stdout and server.stdout.readline().strip()):
                raise FoacError("`foac review` did not start")
            yield address
        finally:
            server.kill()


def press(page: Any, *keys: str) -> None:
    """Returns when the page has done what the keys ask for."""
    for key in keys:
        page.keyboard.press(key)
        page.wait_for_selector("body:not(.busy)")
