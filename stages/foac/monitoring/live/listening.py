"""Prints each event of a microphone or a pipe as it ends."""

import itertools
import math
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from foac.audio.decode import MonoResampler
from foac.audio.inputs import require_channel
from foac.audio.recordings import MAX_RATE_HZ, MIN_RATE_HZ, AudioError
from foac.core.delimited import join_csv
from foac.core.errors import FoacError
from foac.core.progress import say, show, warn
from foac.core.storage.files import prepare_folder
from foac.monitoring.detector.events.finding import Finder
from foac.monitoring.detector.recordings import rate_notes
from foac.monitoring.labels.events import (
    CLOCK_COLUMNS,
    COLUMNS,
    COUNT_COLUMN,
    Event,
    cells_of,
    zone_name,
)
from foac.monitoring.live.clips import Clips
from foac.monitoring.live.commands import command_words, running
from foac.monitoring.live.microphone import microphone
from foac.monitoring.live.pipe import piped
from foac.monitoring.live.stream import LiveStream

PIPE = "-"


@dataclass(frozen=True)
class Listening:
    """The options of `foac listen`."""

    is_piped: bool
    rate_hz: int | None = None
    device: str | None = None
    clips: Path | None = None
    command: str | None = None
    channel: int | None = None
    gap_s: float | None = None

    def __post_init__(self) -> None:
        if self.is_piped and self.device is not None:
            raise FoacError("--device names a microphone, and `-` a pipe. Give one")
        if self.rate_hz is not None and not MIN_RATE_HZ <= self.rate_hz <= MAX_RATE_HZ:
            raise FoacError(f"--rate: should be {MIN_RATE_HZ} to {MAX_RATE_HZ} Hz")
        if self.gap_s is not None and not 0 <= self.gap_s < math.inf:
            raise FoacError("--gap: should be 0 or more seconds")
        require_channel(self.channel)


def listen(finder: Finder, options: Listening) -> None:
    """Until the pipe ends, the device goes away, or Ctrl-C or SIGTERM comes."""
    words = None if options.command is None else command_words(options.command)
    if options.clips is not None:
        prepare_folder(options.clips)
    cutter = finder.scanner.cutter
    if cutter.network is not None:  # so that no event waits for the encoders to load
        cutter.encode([np.ones(cutter.windowing.length, np.float32)])
    with ExitStack() as stack:
        run = stack.enter_context(running(words)) if words else None
        if options.is_piped:
            stream = stack.enter_context(piped(options.rate_hz, options.channel))
        else:
            stream = stack.enter_context(
                microphone(options.device, options.rate_hz, cutter.rate_hz, options.channel)
            )
        stack.enter_context(_stopping(stream.stop))
        clips = None if options.clips is None else Clips(options.clips, stream.rate_hz)
        is_joined = options.gap_s is not None
        show(join_csv([[*COLUMNS, *CLOCK_COLUMNS, *[COUNT_COLUMN] * is_joined]]))
        say(f"Listening to {stream.name} at {stream.rate_hz} Hz. Ctrl-C stops")
        file = PIPE if options.is_piped else stream.name
        for event in _events(finder, stream, clips, options.gap_s):
            clock = stream.clock.at(event.start_s)
            row = file, event.start_s, event.end_s, event.label, event.score
            cells = cells_of((*row, clock.replace(tzinfo=None), zone_name(clock)))
            clip = clips and clips.save(event, clock)
            show(join_csv([[file, *cells[1:], *[str(event.count)] * is_joined]]))
            if run is not None:
                run([event.label, *cells[4:6], *([str(clip.absolute())] if clip else [])])
    if stream.error is not None:
        raise stream.error


def _events(
    finder: Finder, stream: LiveStream, clips: Clips | None, gap_s: float | None
) -> Iterator[Event]:
    scanner = finder.scanner
    resampler = MonoResampler(stream.rate_hz, scanner.cutter.rate_hz)
    said: set[str] = set()

    def warn_anew(notes: tuple[str, ...]) -> None:
        for note in notes:
            if note not in said:
                said.add(note)
                warn(f"{stream.name}: {note}")

    warn_anew(rate_notes(scanner, resampler))
    frames = _until_an_error(stream)
    samples = resampler(frames if clips is None else map(clips.add, frames))
    blocks = itertools.chain(((s, False) for s in samples), [(np.empty(0, np.float32), True)])
    batches = scanner.rows(blocks)
    for events, unended, earliest_s in finder.stream(batches, gap_s):
        warn_anew(resampler.mixer.notes)
        yield from events
        if clips is not None:
            clips.forget(earliest_s, unended)
    warn_anew(rate_notes(scanner, resampler))


def _until_an_error(stream: LiveStream) -> Iterator[np.ndarray]:
    """So that the events before it are still given."""
    try:
        yield from stream.blocks()
    except AudioError as error:
        if not stream.is_stopped:
            stream.end(error)


@contextmanager
def _stopping(stop: Callable[[], None]) -> Iterator[None]:
    """The first signal calls `stop`. A second one ends the program in the usual way."""
    is_main = threading.current_thread() is threading.main_thread()
    usual = {n: signal.getsignal(n) for n in (signal.SIGINT, signal.SIGTERM) if is_main}

    def restore() -> None:
        for number, handler in usual.items():
            signal.signal(number, handler)

    def on_signal(*_: object) -> None:
        stop()
        restore()

    for number in usual:
        signal.signal(number, on_signal)
    try:
        yield
    finally:
        restore()
