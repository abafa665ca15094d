"""The commands that run a classifier on audio."""

import functools
from pathlib import Path
from typing import Annotated

import typer

import foac
from foac.cli import options
from foac.core.errors import FoacError, plain_errors


def classify(
    file: options.File,
    audio: options.Audio,
    false_accept: options.FalseAccept = None,
    thresholds: options.Thresholds = None,
    encoder: options.SameEncoder = None,
    channel: options.Channel = None,
) -> None:
    """Name each clip, or call it unknown. Prints a CSV: file,label,nearest,score."""
    with plain_errors():
        classifier = foac.load(file, encoder=encoder)
        classifier.calibrate(false_accept=false_accept, thresholds=options.overrides(thresholds))
        options.print_results(classifier, lambda: classifier.classify(audio, channel=channel))


def listen(
    file: options.File,
    source: Annotated[
        str | None,
        typer.Argument(metavar="[-]", help="Read audio from standard input."),
    ] = None,
    rate: Annotated[
        int | None,
        typer.Option(metavar="HZ", help="Of raw 16-bit mono samples, or of the microphone."),
    ] = None,
    device: Annotated[
        str | None, typer.Option(metavar="NAME", help="A microphone's number, or part of its name.")
    ] = None,
    clips: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Save each event's clip here.")
    ] = None,
    run: Annotated[
        str | None,
        typer.Option(
            metavar="COMMAND",
            help="Run it for each event, with the label, score, clock time and clip as arguments.",
        ),
    ] = None,
    gap: options.Gap = None,
    channel: options.Channel = None,
    false_alarms: options.FalseAlarms = None,
    thresholds: options.Thresholds = None,
    encoder: options.SameEncoder = None,
) -> None:
    """Print each event of a microphone or a pipe as it ends, as `scan`'s CSV with clock times."""
    with plain_errors():
        if source not in (None, "-"):
            raise FoacError(f"{source}: `listen` takes only `-`, for a pipe. `scan` reads files")
        classifier = foac.load(file, encoder=encoder)
        classifier.calibrate(false_alarms=false_alarms, thresholds=options.overrides(thresholds))
        classifier.listen(
            pipe=source == "-",
            rate=rate,
            device=device,
            clips=clips,
            run=run,
            channel=channel,
            gap=gap,
        )


def scan(
    file: options.File,
    audio: options.Audio,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            metavar="DIR",
            help="Also add to the survey in DIR, which can be resumed, reviewed and counted.",
        ),
    ] = None,
    raven: Annotated[bool, typer.Option("--raven", help="Write Raven selection tables.")] = False,
    audacity: Annotated[bool, typer.Option("--audacity", help="Write Audacity labels.")] = False,
    clips: Annotated[bool, typer.Option("--clips", help="Cut the events out.")] = False,
    timeline: Annotated[bool, typer.Option("--timeline", help="Draw the events.")] = False,
    mirror: Annotated[
        bool, typer.Option("--mirror", help="Put those in subfolders like the recordings'.")
    ] = False,
    top: Annotated[
        int | None,
        typer.Option(metavar="N", help="The N highest of each class, whatever the threshold."),
    ] = None,
    gap: options.Gap = None,
    channel: options.Channel = None,
    time_pattern: options.TimePattern = None,
    site_level: options.SiteLevel = None,
    context: Annotated[
        float, typer.Option(metavar="S", help="Seconds to add on each side of a clip.")
    ] = 0.0,
    slow: Annotated[int, typer.Option(metavar="N", help="Make clips play N times slower.")] = 1,
    cache: options.Cache = None,
    jobs: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, max=1_024, help="Share the work among N processes."),
    ] = None,
    scheduler: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="Share the work on the Dask cluster there."),
    ] = None,
    false_alarms: options.FalseAlarms = None,
    thresholds: options.Thresholds = None,
    encoder: options.SameEncoder = None,
) -> None:
    """Find events in recordings of any length. Prints a CSV: file,start_s,end_s,label,score."""
    with plain_errors():
        classifier = foac.load(file, encoder=encoder)
        classifier.calibrate(false_alarms=false_alarms, thresholds=options.overrides(thresholds))
        kinds = {"raven": raven, "audacity": audacity, "clips": clips, "timeline": timeline}
        work = functools.partial(
            classifier.scan,
            audio,
            cache=cache,
            top=top,
            gap=gap,
            channel=channel,
            time_pattern=time_pattern,
            site_level=site_level,
            output=output,
            write=[kind for kind, is_wanted in kinds.items() if is_wanted],
            mirror=mirror,
            context=context,
            slow=slow,
            jobs=jobs,
            scheduler=scheduler,
        )
        options.print_results(classifier, work)
