"""The commands that work on a survey."""

import enum
from pathlib import Path
from typing import Annotated

import typer

import foac
from foac.cli import options
from foac.core.errors import plain_errors

Found = Annotated[Path, typer.Argument(metavar="FOUND", help="The folder of `foac scan -o`.")]
Port = Annotated[
    int | None,
    typer.Option(metavar="N", min=0, max=65_535, help="Default: 8750, or any that is free."),
]
Browser = Annotated[bool, typer.Option(help="Open the page in a browser.")]


class Period(enum.StrEnum):
    hour = enum.auto()
    day = enum.auto()
    night = enum.auto()
    survey = enum.auto()


def mark(
    audio: options.Audio,
    output: Annotated[
        Path,
        typer.Option("--output", "-o", metavar="FILE", help="The classifier. It need not exist."),
    ],
    found: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The survey's folder. Default: FILE, ending in .found."),
    ] = None,
    channel: options.Channel = None,
    time_pattern: options.TimePattern = None,
    site_level: options.SiteLevel = None,
    port: Port = None,
    browser: Browser = True,
) -> None:
    """Mark calls, search for them and get a report, in a local web page. Prints its address."""
    with plain_errors():
        options.require_writable(output, "classifier")
        foac.mark(
            audio,
            output,
            found=found,
            channel=channel,
            time_pattern=time_pattern,
            site_level=site_level,
            port=port,
            browser=browser,
        )


def review(file: options.File, found: Found, port: Port = None, browser: Browser = True) -> None:
    """Judge a scan's detections by ear, in a local web page. Prints its address."""
    with plain_errors():
        foac.review(file, found, port=port, browser=browser)


def summary(
    found: Found,
    by: Annotated[Period, typer.Option(help="A night runs from noon to noon.")] = Period.day,
    confirmed: Annotated[
        bool, typer.Option("--confirmed", help="Count only events whose verdict is `right`.")
    ] = False,
    unchecked: Annotated[
        bool, typer.Option("--unchecked", help="Ignore the verdicts: any detection is a presence.")
    ] = False,
    shift: Annotated[
        int,
        typer.Option(
            metavar="MINUTES", min=-1_440, max=1_440, help="Add to the clocks, as from UTC."
        ),
    ] = 0,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="DIR", help="Default: FOUND/summary.")
    ] = None,
) -> None:
    """Count a survey. Prints a CSV: site,period,label,events,seconds_scanned,confirmed,unheard.

    It also writes tables for occupancy models and report.html, in FOUND/summary.
    """
    with plain_errors():
        counts = foac.summarise(
            found, by=by.value, confirmed=confirmed, unchecked=unchecked, shift=shift, output=output
        )
        options.print_table(counts)
