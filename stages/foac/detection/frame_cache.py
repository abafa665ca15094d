"""What `--cache` keeps of a recording for version-2 classifiers.

Its scored candidates serve one scanner at any thresholds. Its windows' features serve any scanner
that cuts the same windows.
"""

import hashlib
import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from foac.annotations.events import Event
from foac.classifier.scanner.hearing import Encode
from foac.core.sealed_files import open_sealed, write_sealed

_COPIED_ROWS = 64


def cached_candidates(
    path: Path, compute: Callable[[list[str]], Iterator[Event]], notes: list[str]
) -> Iterator[Event]:
    """Those kept in `path`, or else those of `compute`, which adds notes to the list it is given.

    The file has a line of JSON for each candidate, and then one with the notes.
    """
    with open_sealed(path) as (kept, size):
        if size:
            while isinstance(row := json.loads(kept.readline()), list):
                start_s, end_s, label, score, band_hz = row
                yield Event(start_s, end_s, label, score, band_hz and tuple(band_hz))
            notes += row["notes"]
            return
    new_notes: list[str] = []
    with write_sealed(path) as write:
        for e in compute(new_notes):
            write(_line([e.start_s, e.end_s, e.label, e.score, e.band_hz]))
            yield e
        write(_line({"notes": new_notes}))
    notes += new_notes


def _line(value: object) -> bytes:
    return json.dumps(value, default=float).encode() + b"\n"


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

        def encode_new(windows: list[np.ndarray]) -> Tensor:
            rows, new = np.empty(len(windows), row), []
            rows["key"] = wanted = np.array(list(map(_key_of, windows)), np.uint64)
            for index, place in enumerate(keys.searchsorted(wanted, sorter=order)):
                if place < len(keys) and keys[order[place]] == wanted[index]:
                    kept.seek(int(order[place]) * row.itemsize)
                    rows[index] = np.frombuffer(kept.read(row.itemsize), row)[0]
                else:
                    new.append(index)
            if new:
                rows["features"][new] = encode([windows[index] for index in new]).numpy()
                write(rows[new].tobytes())
            return torch.from_numpy(rows["features"].copy())

        yield encode_new


def _key_of(window: np.ndarray) -> int:
    return int.from_bytes(hashlib.sha256(window.tobytes()).digest()[:8])
