"""Gives a recording's candidates: from the cache, or else by scanning it."""

import functools
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from threadpoolctl import ThreadpoolController

from foac.audio.inputs import AudioInput
from foac.audio.recordings import FileRecording
from foac.audio.samples import ALL_DEAD
from foac.core.storage.files import fingerprint
from foac.monitoring.detector.recordings import Reading, recording_rows
from foac.monitoring.detector.scanner import Scanner
from foac.monitoring.survey.scanning.candidates import FORMAT_VERSION, kept_candidates

if TYPE_CHECKING:  # a worker starts sooner without it
    from foac.monitoring.classifier.fits import Fits

_libraries = functools.cache(ThreadpoolController)

Scanned = Callable[[AudioInput, Reading], Iterator[np.ndarray]]


@dataclass(frozen=True)
class FrameScan:
    """All that scanning takes, here or in a worker."""

    scanner: Scanner
    meters: bool = False  # whether a reading gets the digest of the samples, and what is dead

    def batches(
        self, source: AudioInput, reading: Reading, first_block: int = 0
    ) -> Iterator[tuple[np.ndarray, float]]:
        """Each block's rows and horizon. It fills `reading`."""
        recording = source.open(self.scanner.cutter.windowing)
        with ExitStack() as stack:
            if self.meters and isinstance(recording, FileRecording):
                stack.enter_context(_metering(recording, reading))
            stack.enter_context(one_blas_thread())
            yield from recording_rows(self.scanner, recording, reading, first_block)

    def rows(self, source: AudioInput, reading: Reading) -> Iterator[np.ndarray]:
        return (rows for rows, _ in self.batches(source, reading))


@contextmanager
def _metering(recording: FileRecording, reading: Reading) -> Iterator[None]:
    """Around one reading of the whole recording."""
    meter = recording.metered()
    yield
    reading.samples, reading.dead = meter.digest(), meter.dead_spans()
    reading.rate_hz = meter.rate_hz
    if recording.is_triggered and reading.dead != ALL_DEAD:  # its gaps would move the spans
        reading.dead = []


def meter(source: AudioInput, real_speed: bool, reading: Reading) -> Reading:
    """Decodes a file for its digest and what is dead, and for its length if that is unknown."""
    with _metering(recording := source.open_file(real_speed), reading):
        seconds = recording.duration_s()
    reading.seconds = reading.seconds or seconds
    return reading


def one_blas_thread() -> AbstractContextManager:
    """numpy's products are small, so its threads would only take the networks' cores."""
    return _libraries().limit(limits=1, user_api="blas")


def candidates_name(fits: "Fits", recording: str) -> str:
    """Of the file that keeps them. `recording` is a hash that stands for it."""
    return f"{fingerprint(FORMAT_VERSION, fits.key, recording)}.candidates"


def cached_path(fits: "Fits", source: AudioInput, cache: Path | None) -> Path | None:
    """Where a cache keeps a recording's candidates."""
    name = None if cache is None else source.identity()
    return cache / candidates_name(fits, name) if cache and name else None


def frame_candidates(
    fits: "Fits",
    source: AudioInput,
    cache: Path | None,
    reading: Reading,
    scanned: Scanned | None = None,
) -> Iterator[np.ndarray]:
    """Batches of rows. It fills `reading`.

    If the cache lacks them, they come from `scanned`, or else from this process.
    """
    found = functools.partial(scanned or FrameScan(fits.scan.scanner).rows, source, reading)
    path = cached_path(fits, source, cache)
    return reading.watching(kept_candidates(path, reading, found) if path else found())


def is_cached(fits: "Fits", source: AudioInput, cache: Path | None) -> bool:
    """Whether the cache seems to have a recording's candidates."""
    path = cached_path(fits, source, cache)
    return path is not None and path.exists()
