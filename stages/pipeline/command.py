"""Running a stage's function as a command."""

from collections.abc import Callable

import typer

from foac.core.errors import plain_errors


def run(stage: Callable[..., None]) -> None:
    app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)
    app.command()(stage)
    with plain_errors():
        app()
