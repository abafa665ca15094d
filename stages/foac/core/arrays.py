"""Large arrays on disk: written a batch at a time, read through a memory map."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from foac.core.files import atomic


def write_rows(path: Path, batches: Iterable[np.ndarray]) -> None:
    """Write batches of equally shaped rows as one .npy file, holding one batch at a time."""
    with atomic(path) as draft, draft.open("wb") as file:
        header: dict = {}
        count = 0
        for batch in batches:
            if not header:
                header = np.lib.format.header_data_from_array_1_0(np.ascontiguousarray(batch))
                np.lib.format.write_array_header_1_0(file, header)
            file.write(batch.tobytes())
            count += len(batch)
        if not header:
            raise ValueError(f"no rows to write to {path}")
        # NumPy pads the header so that the first axis can grow in place.
        file.seek(0)
        np.lib.format.write_array_header_1_0(
            file, header | {"shape": (count, *header["shape"][1:])}
        )


def open_rows(path: Path) -> np.ndarray:
    return np.load(path, mmap_mode="r", allow_pickle=False)
