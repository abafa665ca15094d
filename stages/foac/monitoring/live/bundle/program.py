"""What a bundle's run.py does."""

import argparse
from pathlib import Path

from foac.audio.input_log import InputLog
from foac.audio.inputs import AudioInput, find_inputs
from foac.core.delimited import join_csv
from foac.core.errors import fail_if_refused, plain_errors
from foac.core.progress import progress, show
from foac.monitoring.detector.events.finding import Finder
from foac.monitoring.detector.events.joining import joined
from foac.monitoring.detector.recordings import Reading, recording_rows
from foac.monitoring.detector.seams import across_files, seam_rows
from foac.monitoring.labels.events import COUNT_COLUMN, cells_of, event_rows
from foac.monitoring.live.bundle.storage import read_finder
from foac.monitoring.live.listening import PIPE, Listening, listen


def main(folder: Path) -> None:
    """`folder` has the classifier."""
    parser = argparse.ArgumentParser(description="Finds this bundle's sounds, and prints a CSV.")
    add = parser.add_argument
    add("audio", nargs="*", help="files or folders; `-` for a pipe; none for the microphone")
    add("--rate", type=int, metavar="HZ", help="of raw 16-bit mono samples, or of the microphone")
    add("--device", metavar="NAME", help="a microphone's number, or part of its name")
    add("--clips", type=Path, metavar="DIR", help="save each event's clip here")
    add("--run", metavar="COMMAND", help="run it for each event")
    add("--gap", type=float, metavar="S", help="join events up to S seconds apart, and count them")
    add("--channel", type=int, metavar="N", help="hear only this channel, counted from 1")
    add("--time-pattern", metavar="PATTERN", help="of the start time in file names, for strptime")
    given = parser.parse_intermixed_args()
    with plain_errors():
        shared = {"channel": given.channel, "gap_s": given.gap}
        live = given.rate, given.device, given.clips, given.run
        options = Listening(given.audio == [PIPE], *live, **shared)
        if options.is_piped or not given.audio:
            listen(read_finder(folder), options)
        elif PIPE in given.audio or options != Listening(False, **shared):
            parser.error("`-`, --rate, --device, --clips and --run can't go with files")
        else:
            inputs = find_inputs(
                given.audio, channel=given.channel, time_pattern=given.time_pattern
            )
            _scan(read_finder(folder), inputs, given.gap)


def _scan(finder: Finder, inputs: list[AudioInput], gap_s: float | None) -> None:
    scanner, log, scanned = finder.scanner, InputLog(), []
    windowing = scanner.cutter.windowing
    for source in progress(dict.fromkeys(inputs), "scanning", unit="file"):
        with log.attempt(source.name):
            batches = recording_rows(scanner, source.open(windowing), reading := Reading())
            events = finder.events(finder.candidates(reading.watching(r for r, _ in batches)))
            log.note(source.name, reading.notes)
            scanned.append((source, reading, events))
    log.finish()
    whole = across_files(finder, scanned, lambda seams: (seam_rows(scanner, s) for s in seams))
    found = [
        (source, events if gap_s is None else joined(events, gap_s))
        for (source, *_), events in zip(scanned, whole, strict=True)
    ]
    columns, rows = event_rows(found, windowing.is_ultrasonic)
    table = [columns, *map(cells_of, rows)]
    if gap_s is not None:
        counts = [COUNT_COLUMN, *(str(event.count) for _, events in found for event in events)]
        table = [[*cells, count] for cells, count in zip(table, counts, strict=True)]
    show(join_csv(table))
    fail_if_refused(log.refused)
