"""Running a stage's function as a command."""

import atexit
import os
import sys
from collections.abc import Callable

from pipeline.startup import interruptible

import typer

from foac.core.errors import plain_errors


def run(stage: Callable[..., None]) -> None:
    os.environ.setdefault("FOAC_SHOW_DEVICE", "1")
    app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)
    app.command()(stage)
    try:
        with plain_errors(), interruptible():
            app()
    except SystemExit as end:
        if end.code:
            raise
    # All is written. Python would spend its last half second on taking torch apart.
    atexit._run_exitfuncs()
    sys.stdout.flush()
    sys.stderr.flush()
    os._exit(0)
