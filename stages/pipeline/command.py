"""Running a stage's function as a command."""

import atexit
import gc
import os
from collections.abc import Callable

from pipeline.startup import interruptible

import typer

from foac.core.errors import plain_errors


def run(stage: Callable[..., None]) -> None:
    os.environ.setdefault("FOAC_SHOW_DEVICE", "1")
    atexit.register(gc.freeze)  # or Python spends its last second collecting torch's objects
    app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)
    app.command()(stage)
    with plain_errors(), interruptible():
        app()
