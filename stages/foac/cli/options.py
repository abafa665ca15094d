"""The arguments and options that several commands share, and how commands end."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import foac
from foac.core.errors import AllRefused, FoacError, fail_if_refused
from foac.core.progress import show
from foac.core.storage.replacing import require_file_name

if TYPE_CHECKING:
    import pandas as pd

File = Annotated[Path, typer.Argument(metavar="FILE", help="A classifier from `foac enroll`.")]
Audio = Annotated[list[Path], typer.Argument(metavar="AUDIO...", help="Files or folders.")]
FalseAccept = Annotated[
    float | None,
    typer.Option(metavar="RATE", help="Share of background clips that is accepted. At first 0.05."),
]
FalseAlarms = Annotated[
    float | None,
    typer.Option(metavar="N", help="False alarms in an hour of the background. At first 5."),
]
Thresholds = Annotated[
    list[str] | None,
    typer.Option(
        "--threshold",
        metavar="SCORE|CLASS=SCORE",
        help="Override the threshold; `auto` undoes that. May be repeated.",
    ),
]
Cache = Annotated[
    Path | None, typer.Option(metavar="DIR", help="Keep work here, to make later scans quick.")
]
Channel = Annotated[
    int | None, typer.Option(metavar="N", min=1, help="Hear only this channel, counted from 1.")
]
TimePattern = Annotated[
    str | None,
    typer.Option(metavar="PATTERN", help="Of the start time in file names: %d-%m-%Y_%H%M."),
]
SiteLevel = Annotated[
    int | None,
    typer.Option(metavar="N", min=0, help="The site is the Nth folder under the one named."),
]
Gap = Annotated[
    float | None,
    typer.Option(metavar="S", help="Join events up to S seconds apart, and count them."),
]
LabelColumn = Annotated[
    str | None, typer.Option(metavar="NAME", help="The column or the tiers that name classes.")
]
Classes = Annotated[
    list[str] | None, typer.Option(metavar="A,B", help="Take only these classes of the examples.")
]
SameEncoder = Annotated[
    str | None,
    typer.Option(metavar="NAME_OR_PATH", help="Load FILE's encoder from here. No other is taken."),
]


def overrides(words: list[str] | None) -> dict[str, float | None]:
    found = {}
    for word in words or []:
        name, _, value = word.rpartition("=")
        try:
            found[name] = None if value == "auto" else float(value)
        except ValueError:
            raise FoacError(f"--threshold {word}: should be SCORE or CLASS=SCORE") from None
    return found


def print_table(table: "pd.DataFrame") -> None:
    from foac.core.tables import csv_text  # it loads pandas, which `--help` need not wait for

    show(csv_text(table))


def print_results(classifier: "foac.Classifier", work: Callable[[], "pd.DataFrame"]) -> None:
    """The table, even if it is empty. The command then fails if any audio was refused."""
    try:
        print_table(work())
    except AllRefused as error:
        print_table(error.table)
    fail_if_refused(classifier.refused)


def require_writable(path: Path, kind: str) -> None:
    """Before any work. A file of another kind is most likely a slip of the hand."""
    require_file_name(path)
    if path.is_file() and path.stat().st_size:
        with path.open("rb") as file:
            start = file.read(256)
        if {"classifier": b'\\"kind\\": \\"classifier', "ONNX": b"pytorch"}[kind] not in start:
            raise FoacError(f"{path}: exists, and is not foac's {kind} file. Choose another name")
