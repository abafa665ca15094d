"""A recording's windows as an ear's vectors, a batch at a time, and the cache that keeps them."""

import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from foac.classifier.ear import Ear, batched
from foac.classifier.hearing import Listening
from foac.classifier.inputs import Batch, Input
from foac.core.arrays import open_rows, write_rows
from foac.core.files import fingerprint
from foac.core.progress import progress

_CACHE_VERSION = 2


def identity(source: Input) -> str | None:
    """It changes when the file does. An array, or a file that is missing, has none."""
    if not (isinstance(source.audio, Path) and source.audio.is_file()):
        return None
    stat = source.audio.stat()
    return fingerprint(os.fspath(source.audio.resolve()), stat.st_size, stat.st_mtime_ns)


def embedded(
    ear: Ear, features: int, source: Input, batch: Batch, cache: Path | None
) -> Iterator[np.ndarray]:
    """Rows of a `Window`'s fields, with `raw` for its samples. Digital silence has none."""
    row = np.dtype(
        [("start", "<i8"), ("active", "<i8", 2), ("level_db", "<f8"), ("raw", "<f2", features)]
    )
    if cache is None or (name := identity(source)) is None:
        yield from _compute(ear, row, source, batch)
        return
    path = cache / f"{fingerprint(_CACHE_VERSION, ear.key, name)}.npy"
    try:
        count = len(open_rows(path))
    except (OSError, ValueError, EOFError):  # not there yet, or damaged
        write_rows(path, _compute(ear, row, source, batch))
        count = len(open_rows(path))
    for start in range(0, count, ear.batch_size):
        yield np.array(open_rows(path)[start : start + ear.batch_size])  # mapped anew: flat memory


def _compute(ear: Ear, row: np.dtype, source: Input, batch: Batch) -> Iterator[np.ndarray]:
    recording = source.open()
    listening = Listening(recording, ear.hearing)
    total_s = recording.frames and round(recording.frames / recording.rate_hz)
    yield np.empty(0, row)
    with progress(None, Path(source.name).name, total=total_s, unit="s", leave=False) as bar:

        def sounding() -> Iterator:
            for window in listening.windows():
                bar.update(int(window.start / ear.hearing.rate_hz) - bar.n)
                if window.samples.any():
                    yield window

        for windows in batched(sounding(), ear.batch_size):
            rows = np.empty(len(windows), row)
            for field in ("start", "active", "level_db"):
                rows[field] = [getattr(window, field) for window in windows]
            rows["raw"] = ear.quickly(window.samples for window in windows).numpy()
            yield rows
    batch.note(source.name, listening.notes())
