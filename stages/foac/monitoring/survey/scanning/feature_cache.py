"""Keeps the features of a recording's candidates, for any scanner that cuts the same windows."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from foac.core.storage.sealed_files import open_sealed, write_sealed
from foac.monitoring.detector.verifying.cutting import Encode

_COPIED_ROWS = 64


@contextmanager
def cached_encoder(path: Path, width: int, encode: Encode) -> Iterator[Encode]:
    """Like `encode`, but it looks each window up in `path` first, and adds the new ones to that.

    Only the keys are held in memory, at 16 bytes a window.
    """
    row = np.dtype([("key", "<u8"), ("features", "<f2", width)])
    with write_sealed(path) as write, open_sealed(path) as (kept, size):
        parts = [np.empty(0, np.uint64)]
        while data := kept.read(min(_COPIED_ROWS * row.itemsize, size - kept.tell())):
            write(data)
            parts.append(np.frombuffer(data, row)["key"].copy())
        order = (keys := np.concatenate(parts)).argsort()

        def encode_new(windows: list[np.ndarray]) -> np.ndarray:
            rows, new = np.empty(len(windows), row), []
            rows["key"] = wanted = np.array(list(map(_key_of, windows)), np.uint64)
            for index, place in enumerate(keys.searchsorted(wanted, sorter=order)):
                if place < len(keys) and keys[order[place]] == wanted[index]:
                    kept.seek(int(order[place]) * row.itemsize)
                    rows[index] = np.frombuffer(kept.read(row.itemsize), row)[0]
                else:
                    new.append(index)
            if new:
                rows["features"][new] = encode([windows[index] for index in new])
                write(rows[new].tobytes())
            return rows["features"].copy()

        yield encode_new


def _key_of(window: np.ndarray) -> int:
    return int.from_bytes(hashlib.sha256(window.tobytes()).digest()[:8])
