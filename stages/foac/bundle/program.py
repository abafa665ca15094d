"""What a bundle's run.py does."""

import argparse
from pathlib import Path

from foac.annotations.events import cells_of, event_rows
from foac.audio.input_log import InputLog, fail_if_refused
from foac.audio.inputs import find_inputs
from foac.bundle.storage import read_finder
from foac.core.delimited import join_csv
from foac.core.errors import plain_errors
from foac.core.progress import progress, show
from foac.live.listening import PIPE, Listening, listen
from foac.streaming.finding import Finder
from foac.streaming.recordings import Reading, recording_rows
from foac.streaming.suppression import in_order


def main(folder: Path) -> None:
    """`folder` has the classifier."""
    parser = argparse.ArgumentParser(description="Finds this bundle's sounds, and prints a CSV.")
    add = parser.add_argument
    add("audio", nargs="*", help="files or folders; `-` for a pipe; none for the microphone")
    add("--rate", type=int, metavar="HZ", help="of raw 16-bit mono samples, or of the microphone")
    add("--device", metavar="NAME", help="a microphone's number, or part of its name")
    add("--clips", type=Path, metavar="DIR", help="save each event's clip here")
    add("--run", metavar="COMMAND", help="run it for each event")
    given = parser.parse_intermixed_args()
    with plain_errors():
        options = Listening(given.audio == [PIPE], given.rate, given.device, given.clips, given.run)
        if options.is_piped or not given.audio:
            listen(read_finder(folder), options)
        elif PIPE in given.audio or options != Listening(is_piped=False):
            parser.error("`-` and the options are for listening, and can't go with files")
        else:
            _scan(read_finder(folder), given.audio)


def _scan(finder: Finder, audio: list[str]) -> None:
    windowing, log, found = finder.scanner.cutter.windowing, InputLog(), []
    for source in progress(dict.fromkeys(find_inputs(audio)), "scanning", unit="file"):
        with log.attempt(source.name):
            batches = recording_rows(finder.scanner, source.open(windowing), reading := Reading())
            events = in_order(event for some, _ in finder.events(batches) for event in some)
            log.note(source.name, reading.notes)
            found.append((source, events))
    log.finish()
    columns, rows = event_rows(found, windowing.is_ultrasonic)
    show(join_csv([columns, *map(cells_of, rows)]))
    fail_if_refused(log.refused)
