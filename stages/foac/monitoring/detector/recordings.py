"""Feeds a recording to a scanner. Its steps overlap, on a thread each."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from foac.audio.decode import MonoResampler
from foac.audio.recordings import FileRecording, Recording, require_least_length
from foac.core.compute.threads import ahead
from foac.core.progress import progress
from foac.monitoring.detector.scanner import Block, Scanner

BLOCK_SAMPLES = 1 << 18

# Once so large an array has been freed, glibc keeps the smaller ones for reuse. Otherwise it hands
# each back to the system, and up to a third of a scan's time goes to page faults.
np.empty(30 << 20, np.uint8)


@dataclass
class Reading:
    """What is known of a recording, as far as it has been read."""

    notes: list[str] = field(default_factory=list)  # for the user
    seconds: float | None = None  # once it has been read to its end
    samples: str | None = None  # their digest, if they were metered
    rate_hz: float | None = None  # as it plays
    dead: list[list[float]] = field(default_factory=list)  # see `SampleMeter.dead_spans`
    first_s: float = math.inf  # where its first candidate starts
    last_s: float = -math.inf  # and its last one ends

    def watching(self, batches: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
        """Passes the recording's candidates on, and notes how far they reach."""
        for rows in batches:
            self.first_s = float(rows["start_s"].min(initial=self.first_s))
            self.last_s = float(rows["end_s"].max(initial=self.last_s))
            yield rows


def recording_rows(
    scanner: Scanner,
    recording: Recording,
    reading: Reading,
    first_block: int = 0,
) -> Iterator[tuple[np.ndarray, float]]:
    """The candidates and the horizon of each block. It fills `reading`.

    What lies before `first_block` is passed over. It is still decoded, unless seeking is exact.
    """
    triggered = None
    if isinstance(recording, FileRecording) and recording.is_triggered:
        # The gaps are skipped, since their silence would pass for the noise floor.
        triggered, recording.fills_gaps = recording, False
    cutter = scanner.cutter
    if isinstance(recording, FileRecording) and recording.seeks_exactly:
        recording.skipped_s = max(0, first_block - 1) * BLOCK_SAMPLES / cutter.rate_hz
    samples = _shown(mono_samples(scanner, recording, reading), recording, cutter.rate_hz)
    blocks = (block for n, block in enumerate(even_blocks(samples)) if n >= first_block)
    # With one block, nothing could overlap, and threads would only cost time.
    overlapped = iter if 0 < recording.stated_s * cutter.rate_hz <= BLOCK_SAMPLES else ahead
    for rows, horizon_s in scanner.rows(
        overlapped(blocks), first_block * BLOCK_SAMPLES, overlapped
    ):
        if triggered:  # the horizon stays, so it is still early enough
            gaps_s = [_gaps_s(triggered, s) for s in (rows["start_s"] + rows["end_s"]) / 2]
            rows["start_s"] += gaps_s
            rows["end_s"] += gaps_s
        yield rows, horizon_s
    if triggered and reading.seconds:
        reading.seconds += _gaps_s(triggered, reading.seconds)


def mono_samples(scanner: Scanner, recording: Recording, reading: Reading) -> Iterator[np.ndarray]:
    """At the cutter's rate. It fills `reading`."""
    cutter = scanner.cutter
    resampler, count = MonoResampler(recording.rate_hz, cutter.rate_hz), 0
    for samples in resampler(recording.blocks()):
        count += len(samples)
        reading.notes = [*recording.notes, *rate_notes(scanner, resampler)]
        yield samples
    require_least_length(recording, count / cutter.rate_hz, cutter.windowing.time_expansion)
    reading.notes = [*recording.notes, *rate_notes(scanner, resampler)]
    reading.seconds = count / cutter.rate_hz


def rate_notes(scanner: Scanner, resampler: MonoResampler) -> tuple[str, ...]:
    tops_hz = (detector.band_hz[1] for detector in scanner.detectors.values())
    needed_hz = max(scanner.cutter.windowing.high_hz, *tops_hz)
    return resampler.notes("Enrol examples with a higher sample rate to hear it", needed_hz)


def _shown(
    blocks: Iterable[np.ndarray], recording: Recording, rate_hz: int
) -> Iterator[np.ndarray]:
    total_s, count = round(recording.stated_s) or None, 0
    with progress(None, Path(recording.name).name, total=total_s, unit="s", leave=False) as bar:
        for block in blocks:
            yield block
            count += len(block)
            bar.update(count // rate_hz - bar.n)


def even_blocks(blocks: Iterable[np.ndarray]) -> Iterator[Block]:
    """Of one size, so that no rounding depends on the source."""
    waiting = np.empty(0, np.float32)
    for block in blocks:
        waiting = np.concatenate([waiting, block])
        while len(waiting) > BLOCK_SAMPLES:
            yield waiting[:BLOCK_SAMPLES], False
            waiting = waiting[BLOCK_SAMPLES:]
    yield waiting, True


def _gaps_s(recording: FileRecording, heard_s: float) -> float:
    """The length of the gaps that were skipped before a moment."""
    return recording.from_played_s(heard_s * recording.speed) - heard_s
