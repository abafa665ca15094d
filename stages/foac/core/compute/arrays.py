"""Helpers for arrays. Large ones are written a batch at a time, and read through a memory map."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from foac.core.errors import FoacError
from foac.core.storage.files import atomic


def lower_median(values: np.ndarray) -> np.floating:
    return np.quantile(values, 0.5, method="lower")


def finite_half(values: np.ndarray, encoder: str) -> np.ndarray:
    """An encoder's output as it is stored: float16, and finite."""
    if (peak := np.abs(values).max(initial=0)) <= np.finfo(np.float16).max:
        return values.astype(np.float16)
    if np.isfinite(peak):
        raise FoacError(
            f"the encoder '{encoder}' gives values up to {peak:.3g}, which are not "
            "finite once stored as float16. Scale its output to less than 65504"
        )
    raise FoacError(
        f"the encoder '{encoder}' gives values that are not finite. Look for a logarithm or a "
        "division that meets silence or, if it was trained here, lower its learning rate"
    )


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
