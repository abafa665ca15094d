"""The file that keeps a recording's candidates, in a cache."""

import json
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np

from foac.core.storage.sealed_files import open_sealed, write_sealed
from foac.monitoring.detector.proposing.proposals import ROW
from foac.monitoring.detector.recordings import Reading

FORMAT_VERSION = 4  # it is in the files' names

BATCH_ROWS, _LENGTH_BYTES = 4_096, 4


def kept_candidates(
    path: Path, reading: Reading, found: Callable[[], Iterator[np.ndarray]]
) -> Iterator[np.ndarray]:
    """The batches in `path`, or else those of `found`, which fills `reading`.

    The file has the rows, then the reading as JSON, and then that text's length.
    """
    with open_sealed(path) as (file, size):
        if size:
            yield from _batches(file, size, reading)
            return
    with write_sealed(path) as write:
        for rows in found():
            write(rows.tobytes())
            yield rows
        text = json.dumps(vars(reading)).encode()
        write(text + len(text).to_bytes(_LENGTH_BYTES))


def _batches(file: BinaryIO, size: int, reading: Reading) -> Iterator[np.ndarray]:
    file.seek(size - _LENGTH_BYTES)
    length = int.from_bytes(file.read(_LENGTH_BYTES))
    file.seek(end := size - _LENGTH_BYTES - length)
    vars(reading).update(json.loads(file.read(length)))
    file.seek(0)
    for start in range(0, max(1, end), most := BATCH_ROWS * ROW.itemsize):
        yield np.frombuffer(file.read(min(most, end - start)), ROW)
