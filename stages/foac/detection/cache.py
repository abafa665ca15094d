"""Extracts the features of a recording's windows, and caches them, for version 1's scans."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np

from foac.audio.inputs import AudioInput
from foac.audio.window_reader import WindowReader
from foac.classifier.features import FeatureExtractor
from foac.core.arrays import open_rows, write_rows
from foac.core.batches import batched
from foac.core.files import file_digest, fingerprint, read_json, write_json
from foac.core.progress import progress

_CACHE_VERSION = 3


def window_features(
    extractor: FeatureExtractor,
    width: int,
    source: AudioInput,
    notes: list[str],
    cache: Path | None,
) -> Iterator[np.ndarray]:
    """Batches of rows, one for each window that is not digital silence. Adds to `notes`.

    Cache files hold these field names. `raw` is the window's features.
    """
    row = np.dtype(
        [("start", "<i8"), ("active", "<i8", 2), ("level_db", "<f8"), ("raw", "<f2", width)]
    )
    if cache is None or (name := source.identity()) is None:
        yield from _compute(extractor, row, source, notes)
        return
    path = cache / f"{fingerprint(_CACHE_VERSION, extractor.key, name)}.npy"
    if (kept := _kept_notes(path)) is not None:
        notes += kept
    else:
        write_rows(path, _compute(extractor, row, source, notes))
        write_json(path.with_suffix(".json"), {"sha256": file_digest(path), "notes": notes})
    for start in range(0, len(open_rows(path)), extractor.batch_size):
        # Mapped anew each time, so that memory stays flat.
        yield np.array(open_rows(path)[start : start + extractor.batch_size])


def _kept_notes(path: Path) -> list[str] | None:
    """None if the features are not there yet, or damaged."""
    with suppress(OSError, ValueError, TypeError, KeyError):
        about = read_json(path.with_suffix(".json"))
        return list(about["notes"]) if about["sha256"] == file_digest(path) else None
    return None


def _compute(
    extractor: FeatureExtractor, row: np.dtype, source: AudioInput, notes: list[str]
) -> Iterator[np.ndarray]:
    recording = source.open(extractor.windowing)
    reader = WindowReader(recording, extractor.windowing)
    total_s = round(recording.stated_s) or None
    yield np.empty(0, row)
    with progress(None, Path(source.name).name, total=total_s, unit="s", leave=False) as bar:

        def sounding() -> Iterator:
            for window in reader.windows():
                bar.update(int(window.start / extractor.windowing.rate_hz) - bar.n)
                if window.samples.any():
                    yield window

        for windows in batched(sounding(), extractor.batch_size):
            rows = np.empty(len(windows), row)
            rows["start"] = [window.start for window in windows]
            rows["active"] = [window.active for window in windows]
            rows["level_db"] = [window.level_db for window in windows]
            rows["raw"] = extractor.extract(np.stack([window.samples for window in windows]))
            yield rows
    notes += reader.notes()
