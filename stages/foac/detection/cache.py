"""Extracts the features of a recording's windows, and caches them for later scans."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from foac.audio.input_log import InputLog
from foac.audio.inputs import AudioInput
from foac.audio.window_reader import WindowReader
from foac.classifier.features import FeatureExtractor, batched
from foac.core.arrays import open_rows, write_rows
from foac.core.files import fingerprint
from foac.core.progress import progress

_CACHE_VERSION = 2


def window_features(
    extractor: FeatureExtractor, width: int, source: AudioInput, log: InputLog, cache: Path | None
) -> Iterator[np.ndarray]:
    """Batches of rows, one for each window that is not digital silence.

    Cache files hold these field names. `raw` is the window's features.
    """
    row = np.dtype(
        [("start", "<i8"), ("active", "<i8", 2), ("level_db", "<f8"), ("raw", "<f2", width)]
    )
    if cache is None or (name := source.identity()) is None:
        yield from _compute(extractor, row, source, log)
        return
    path = cache / f"{fingerprint(_CACHE_VERSION, extractor.key, name)}.npy"
    try:
        count = len(open_rows(path))
    except (OSError, ValueError, EOFError):  # not there yet, or damaged
        write_rows(path, _compute(extractor, row, source, log))
        count = len(open_rows(path))
    for start in range(0, count, extractor.batch_size):
        yield np.array(
            open_rows(path)[start : start + extractor.batch_size]
        )  # mapped anew: flat memory


def _compute(
    extractor: FeatureExtractor, row: np.dtype, source: AudioInput, log: InputLog
) -> Iterator[np.ndarray]:
    recording = source.open()
    reader = WindowReader(recording, extractor.windowing)
    total_s = recording.frames and round(recording.frames / recording.rate_hz)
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
            rows["raw"] = extractor.extract_batched(window.samples for window in windows).numpy()
            yield rows
    log.note(source.name, reader.notes())
