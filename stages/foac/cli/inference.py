"""The commands that run a classifier on audio."""

from pathlib import Path
from typing import Annotated

import typer

import foac
from foac.cli import options
from foac.core.errors import FoacError, plain_errors
from foac.core.files import write_text


def classify(
    file: options.File,
    audio: options.Audio,
    false_accept: options.FalseAccept = None,
    thresholds: options.Thresholds = None,
    encoder: options.SameEncoder = None,
) -> None:
    """Name each clip, or call it unknown. Prints a CSV: file,label,nearest,score."""
    from foac.annotations.writing import csv_text
    from foac.audio.input_log import InputLog
    from foac.audio.inputs import find_inputs
    from foac.classifier.model import classify_clips

    with plain_errors():
        classifier, log = foac.load(file, encoder=encoder), InputLog()
        classifier.calibrate(false_accept=false_accept, thresholds=options.overrides(thresholds))
        options.show(csv_text(classify_clips(classifier._model, find_inputs(audio), log)))
        log.finish()
        options.fail_if_refused(log.refused)


def scan(
    file: options.File,
    audio: options.Audio,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="DIR", help="Also write DIR/events.csv. Lets a scan resume."
        ),
    ] = None,
    raven: Annotated[bool, typer.Option("--raven", help="Write Raven selection tables.")] = False,
    audacity: Annotated[bool, typer.Option("--audacity", help="Write Audacity labels.")] = False,
    clips: Annotated[bool, typer.Option("--clips", help="Cut the events out.")] = False,
    timeline: Annotated[bool, typer.Option("--timeline", help="Draw the events.")] = False,
    cache: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Keep embeddings here, for later scans.")
    ] = None,
    false_alarms: options.FalseAlarms = None,
    thresholds: options.Thresholds = None,
    encoder: options.SameEncoder = None,
) -> None:
    """Find events in recordings of any length. Prints a CSV: file,start_s,end_s,label,score."""
    from foac.annotations.events import event_table
    from foac.annotations.writing import csv_text
    from foac.audio.folders import CLIPS_ENDING
    from foac.audio.input_log import InputLog
    from foac.audio.inputs import find_inputs
    from foac.survey.outputs import AUDACITY, RAVEN, TIMELINE, Outputs
    from foac.survey.scanning import scan_recordings

    wanted = {RAVEN: raven, AUDACITY: audacity, CLIPS_ENDING: clips, TIMELINE: timeline}
    endings = [ending for ending, is_wanted in wanted.items() if is_wanted]
    with plain_errors():
        if output is None and endings:
            raise FoacError("--raven, --audacity, --clips and --timeline need a folder: add -o DIR")
        classifier, log = foac.load(file, encoder=encoder), InputLog()
        classifier.calibrate(false_alarms=false_alarms, thresholds=options.overrides(thresholds))
        inputs, table, outputs = list(dict.fromkeys(find_inputs(audio))), None, None
        if output is not None:
            table = output if output.suffix.lower() == ".csv" else output / "events.csv"
            options.require_writable(table, "events")
            outputs = Outputs(table.parent, endings)
        text = csv_text(
            event_table(scan_recordings(classifier._model, inputs, log, cache, outputs))
        )
        if table is not None:
            write_text(table, text)
        options.show(text)
        log.finish()
        options.fail_if_refused(log.refused)
