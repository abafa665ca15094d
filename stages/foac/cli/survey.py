"""The commands that work on a scan's folder."""

import enum
from pathlib import Path
from typing import Annotated

import typer

from foac.cli import options
from foac.core.errors import plain_errors
from foac.core.progress import show

Found = Annotated[Path, typer.Argument(metavar="FOUND", help="The folder of `foac scan -o`.")]


class Period(enum.StrEnum):
    hour = enum.auto()
    day = enum.auto()
    night = enum.auto()


def review(
    file: options.File,
    found: Found,
    port: Annotated[
        int | None,
        typer.Option(metavar="N", min=0, max=65_535, help="Default: 8750, or any that is free."),
    ] = None,
    browser: Annotated[bool, typer.Option(help="Open the page in a browser.")] = True,
) -> None:
    """Judge a scan's detections by ear, in a local web page. Prints its address."""
    with plain_errors():
        import threading
        import webbrowser

        from foac.core.progress import say
        from foac.review.server import listening, serve
        from foac.review.session import Session

        with listening(port) as listener:
            session = Session(file, found)
            show(f"{(address := f'http://127.0.0.1:{listener.getsockname()[1]}/')}\n")
            say(f"Each verdict is saved at once in {session.verdicts.path}. Ctrl-C stops the page")
            if browser:
                threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
            serve(session, listener)


def summary(
    found: Found,
    by: Annotated[Period, typer.Option(help="A night runs from noon to noon.")] = Period.day,
    confirmed: Annotated[
        bool, typer.Option("--confirmed", help="Count only events whose verdict is `right`.")
    ] = False,
    shift: Annotated[
        int,
        typer.Option(
            metavar="MINUTES", min=-1_440, max=1_440, help="Add to the clocks, as from UTC."
        ),
    ] = 0,
) -> None:
    """Count a scan's events. Prints a CSV: site,period,label,events,seconds_scanned.

    It also writes tables for occupancy models and a picture of activity, in FOUND/summary.
    """
    with plain_errors():
        from foac.annotations.writing import csv_text
        from foac.summary.counts import count, read_survey
        from foac.summary.report import write_report
        from foac.survey.found import require_table

        survey = read_survey(table := require_table(found), confirmed, 60 * shift)
        show(csv_text(counts := count(survey, by)))
        write_report(table, survey, counts, by, confirmed)
