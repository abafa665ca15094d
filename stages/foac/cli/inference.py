"""The commands that run a classifier on audio."""

from itertools import compress
from pathlib import Path
from typing import Annotated

import typer

import foac
from foac.cli import options
from foac.core.errors import FoacError, plain_errors
from foac.core.progress import show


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
        from foac.annotations.writing import csv_text
        from foac.audio.input_log import InputLog, fail_if_refused
        from foac.audio.inputs import find_inputs
        from foac.classifier.model import classify_clips

        classifier, log = foac.load(file, encoder=encoder), InputLog()
        classifier.calibrate(false_accept=false_accept, thresholds=options.overrides(thresholds))
        table = classify_clips(classifier._model, find_inputs(audio, channel=channel), log)
        log.finish()
        show(csv_text(table))
        fail_if_refused(log.refused)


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
        from foac.detection.frames import one_blas_thread
        from foac.live.listening import PIPE, Listening, listen

        if source not in (None, PIPE):
            raise FoacError(f"{source}: `listen` takes only `-`, for a pipe. `scan` reads files")
        listening = Listening(source == PIPE, rate, device, clips, run, channel, gap)
        classifier = foac.load(file, encoder=encoder)
        classifier.calibrate(false_alarms=false_alarms, thresholds=options.overrides(thresholds))
        finder = classifier._model.finder("`listen`")
        with one_blas_thread():
            listen(finder, listening)


def scan(
    file: options.File,
    audio: options.Audio,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            metavar="DIR",
            help="Also add to DIR/events.csv and files.csv. Lets a scan resume, and be reviewed.",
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
    time_pattern: Annotated[
        str | None,
        typer.Option(metavar="PATTERN", help="Of the start time in file names: %d-%m-%Y_%H%M."),
    ] = None,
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
        from foac.audio.input_log import fail_if_refused

        if output is None and (raven or audacity or clips or timeline or mirror):
            raise FoacError(
                "--raven, --audacity, --clips, --timeline and --mirror need a folder: add -o DIR"
            )
        if jobs is not None and scheduler is not None:
            raise FoacError("--jobs is for this machine, and --scheduler for a cluster. Give one")
        from foac.annotations.writing import csv_text
        from foac.audio.input_log import InputLog
        from foac.audio.inputs import find_inputs
        from foac.classifier.lazy_scanner import STORE_DETECTORS
        from foac.core.files import prepare_folder
        from foac.core.progress import say
        from foac.core.settings import parse
        from foac.detection.listing import parse_listing
        from foac.detection.scanning import scan_all
        from foac.detection.sharing import workers_for
        from foac.outputs.stored import require_file_name
        from foac.survey.clips import ClipSettings
        from foac.survey.index import table_of
        from foac.survey.outputs import ENDINGS, Outputs
        from foac.survey.scanning import scan_into

        listing = parse_listing(top, gap)
        cutting = parse(ClipSettings, {"context": context, "slow": slow}, "")
        if cutting != ClipSettings() and not clips:
            raise FoacError("--context and --slow change the clips: add --clips and -o DIR")
        classifier, log = foac.load(file, encoder=encoder), InputLog()
        classifier.calibrate(false_alarms=false_alarms, thresholds=options.overrides(thresholds))
        inputs = list(dict.fromkeys(find_inputs(audio, channel=channel, time_pattern=time_pattern)))
        if cache is not None:
            prepare_folder(cache)
        if (lazy := classifier._model.lazy_scanner) is not None and not lazy.is_fitted:
            say(f"{file} has no detectors, so each scan fits them first. {STORE_DETECTORS}")
        with workers_for(model := classifier._model, cache, jobs, scheduler) as workers:
            if output is None:
                events = scan_all(model, inputs, log, cache, listing, workers)
            else:
                require_file_name(table := table_of(output))
                endings = list(compress(ENDINGS, [raven, audacity, clips, timeline]))
                outputs = Outputs(table, endings, mirror, listing, cutting)
                events = scan_into(outputs, model, inputs, log, cache, workers)
        log.finish()
        show(csv_text(events))
        fail_if_refused(log.refused)
