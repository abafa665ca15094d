"""Gives a recording's candidates: from the cache or a survey's folder, or else by scanning it."""

import functools
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from threadpoolctl import ThreadpoolController

from foac.audio.inputs import AudioInput
from foac.core.storage.files import fingerprint
from foac.monitoring.detector.recordings import Reading, recording_rows
from foac.monitoring.detector.scanner import Scanner
from foac.monitoring.detector.verifying.cutting import Encode
from foac.monitoring.survey.scanning.candidates import FORMAT_VERSION, kept_candidates
from foac.monitoring.survey.scanning.feature_cache import cached_encoder

if TYPE_CHECKING:  # a worker starts sooner without it
    from foac.monitoring.classifier.lazy_scanner import LazyScanner

_FEATURES_VERSION = 2
_libraries = functools.cache(ThreadpoolController)

Scanned = Callable[[AudioInput, Reading], Iterator[np.ndarray]]


@dataclass(frozen=True)
class FrameScan:
    """All that scanning takes, here or in a worker."""

    scanner: Scanner
    features_key: str
    width: int  # of a candidate's features
    cache: Path | None

    @classmethod
    def of(cls, lazy: "LazyScanner", cache: Path | None) -> "FrameScan":
        return cls(lazy.get(), lazy.extractor.key, lazy.width, cache)

    def batches(
        self, source: AudioInput, reading: Reading, first_block: int = 0
    ) -> Iterator[tuple[np.ndarray, float]]:
        """Each block's rows and horizon. It fills `reading`."""
        recording = source.open(self.scanner.cutter.windowing)
        with ExitStack() as stack:
            stack.enter_context(one_blas_thread())
            encode: Encode = self.scanner.cutter.encode
            if self.cache is not None and (name := source.identity()) is not None:
                key = fingerprint(_FEATURES_VERSION, self.features_key, name)
                path = self.cache / f"{key}.features"
                encode = stack.enter_context(cached_encoder(path, self.width, encode))
            yield from recording_rows(self.scanner, recording, reading, encode, first_block)

    def rows(self, source: AudioInput, reading: Reading) -> Iterator[np.ndarray]:
        return (rows for rows, _ in self.batches(source, reading))


def one_blas_thread() -> AbstractContextManager:
    """numpy's products are small, so its threads would only take the encoders' cores."""
    return _libraries().limit(limits=1, user_api="blas")


def candidates_name(lazy: "LazyScanner", recording: str) -> str:
    """Of the file that keeps them. `recording` is a hash that stands for it."""
    return f"{fingerprint(FORMAT_VERSION, lazy.key, recording)}.candidates"


def cached_path(lazy: "LazyScanner", source: AudioInput, cache: Path | None) -> Path | None:
    """Where a cache keeps a recording's candidates."""
    name = None if cache is None else source.identity()
    return cache / candidates_name(lazy, name) if cache and name else None


def frame_candidates(
    lazy: "LazyScanner",
    source: AudioInput,
    cache: Path | None,
    reading: Reading,
    kept: Path | None = None,
    scanned: Scanned | None = None,
) -> Iterator[np.ndarray]:
    """Batches of rows. It fills `reading`. `kept` is a survey's own file for them.

    If no file has them, they come from `scanned`, or else from this process.
    """
    found = functools.partial(scanned or FrameScan.of(lazy, cache).rows, source, reading)
    for path in filter(None, [cached_path(lazy, source, cache), kept]):
        found = functools.partial(kept_candidates, path, reading, found)
    return found()
