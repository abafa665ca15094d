"""The one command for benchmarks: `python stages/benchmarks NAME`."""

import sys
from importlib import import_module
from pathlib import Path

_SPEED = (
    "training",
    "paper",
    "scale",
    "scan",
    "bundle",
    "survey",
    "review",
    "mark",
    "limits",
    "labels",
)
_ACCURACY = ("events", "verdicts", "presence", "clips", "planted", "speech")

if __name__ == "__main__":
    sys.path[0] = str(Path(__file__).resolve().parents[1])  # where the stages' own imports start
    import typer

    from foac.core.errors import plain_errors

    app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
    for package, names in [("benchmarks", _SPEED), ("benchmarks.accuracy", _ACCURACY)]:
        for name in names:
            app.command(name)(import_module(f"{package}.{name}").main)
    with plain_errors():
        app(prog_name="python stages/benchmarks")
