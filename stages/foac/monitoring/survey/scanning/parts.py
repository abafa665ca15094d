"""Cuts the scan of a long recording into parts that workers can do side by side.

A part begins early enough for its noise floor and all else to be those of the whole scan. So its
blocks give the same rows, which is checked on the blocks that it shares with the part before.
"""

import math
from dataclasses import dataclass, replace
from itertools import islice, pairwise
from typing import Any

import numpy as np

from foac.audio.inputs import AudioInput
from foac.audio.recordings import AudioError
from foac.core.errors import FoacError
from foac.monitoring.detector.recordings import BLOCK_SAMPLES, Reading
from foac.monitoring.detector.scanner import Scanner
from foac.monitoring.detector.seams import Seam, seam_rows
from foac.monitoring.survey.scanning.recording import FrameScan, meter, one_blas_thread

# What passing over audio costs, against scanning it: where it must be decoded, and where not.
_DECODING, _SKIPPING = 0.25, 0.03
_SHARED_BLOCKS = 2
_LEAST_LEAD_INS = 4  # a shorter part is not worth its lead-in

Batch = tuple[np.ndarray, float]


@dataclass(frozen=True)
class Part:
    """In blocks. By default it is the whole recording."""

    lead_in: int = 0  # where its stream begins
    first: int = 0
    end: int | None = None


def parts_of(scanner: Scanner, seconds: float, most: int, seeks: bool) -> list[Part]:
    """Up to `most`, which take about equally long. `seconds` may be wrong."""
    block_s = BLOCK_SAMPLES / scanner.cutter.rate_hz
    lead = math.ceil(scanner.memory_s() / block_s) + _SHARED_BLOCKS
    for count in range(most, 1, -1):
        ends = np.cumsum((1 - (_SKIPPING if seeks else _DECODING)) ** np.arange(count))
        edges = np.rint(ends / ends[-1] * seconds / block_s).astype(int).tolist()
        if edges[-1] - edges[-2] >= _LEAST_LEAD_INS * lead:
            spans = zip([0, *edges[:-1]], [*edges[:-1], None], strict=True)
            return [Part(max(0, first - lead), first, end) for first, end in spans]
    return [Part()]


def scan_part(scan: FrameScan, source: AudioInput, part: Part) -> tuple[list[Batch], Reading]:
    """Its blocks' batches, after those that it shares."""
    if part != Part():
        scan = replace(scan, meters=False)  # that is for a whole recording
    batches = scan.batches(source, reading := Reading(), part.lead_in)
    first = max(0, part.first - _SHARED_BLOCKS) - part.lead_in
    return list(islice(batches, first, part.end and part.end - part.lead_in)), reading


def attempt(scan: FrameScan, source: AudioInput, task: Part | Seam | None) -> Any:
    """A worker's task: to scan a part or a seam, or to meter. A refusal gives its cause."""
    if isinstance(task, Seam):
        with one_blas_thread():
            return seam_rows(scan.scanner, task)
    if not source.audio.exists():
        raise FoacError(f"{source.audio}: a worker can't see it. Each needs it under that path")
    try:
        if task is None:
            return meter(source, scan.scanner.cutter.windowing.is_ultrasonic, Reading())
        return scan_part(scan, source, task)
    except AudioError as error:
        return error.cause


def joined_parts(parts: list[list[Batch]]) -> list[np.ndarray] | None:
    """The recording's rows, or None if two parts differ in the blocks that they share."""
    for before, after in pairwise(parts):
        ends = before[-_SHARED_BLOCKS:], after[:_SHARED_BLOCKS]
        one, other = ([(rows.tobytes(), horizon_s) for rows, horizon_s in end] for end in ends)
        if one != other:
            return None
    own = [parts[0], *(part[_SHARED_BLOCKS:] for part in parts[1:])]
    return [rows for part in own for rows, _ in part]
