"""Audio that holds none of the classes: it shapes the fit, and sets the thresholds."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from foac.classifier.ear import Ear, batched
from foac.classifier.hearing import Listening, Window
from foac.classifier.inputs import Batch, Input
from foac.classifier.prominence import with_prominence
from foac.core.errors import FoacError
from foac.core.progress import progress, warn

MAX_WINDOWS = 10_000  # of more, stretches are taken evenly
_CLIP_S = 60.0  # a longer file is a recording, and each of its windows counts as a clip
_STRETCH = 20  # windows of a recording that are left out of a fit together
_BEDS = 16


@dataclass(frozen=True)
class Background:
    raw: Tensor  # (windows, features), in the order of time
    stretch: Tensor  # neighbours in a recording share a number
    is_clip: Tensor  # whether `classify` would score the window
    is_scanned: Tensor  # whether `scan` would
    prominence: Tensor  # 1 in a file too short to tell: that clip might stand out in a recording
    hours: Tensor  # how much audio the scanned windows stand for
    beds: Tensor  # some windows as audio, to mix examples with
    bed_rows: Tensor  # which they are

    def __len__(self) -> int:
        return len(self.raw)


def read_background(inputs: list[Input], ear: Ear, batch: Batch) -> Background:
    durations_s = {}
    for index, source in enumerate(inputs):
        with batch.attempt(source.name):
            durations_s[index] = source.open().duration_s()
    hop_s, rng = ear.hearing.hop / ear.hearing.rate_hz, np.random.default_rng(0)
    share = min(1.0, MAX_WINDOWS / max(1, sum(max(1, s / hop_s) for s in durations_s.values())))
    if share < 1:
        warn(f"background: {share:.0%} of it is used, which makes about {MAX_WINDOWS} windows")
    rows: list[tuple[int, bool, bool]] = []
    levels: dict[int, list[tuple[int, float, int | None]]] = defaultdict(list)  # by file
    beds: list[tuple[np.ndarray, int]] = []
    seconds = []

    def windows() -> Iterator[np.ndarray]:
        number = 0
        for index, duration_s in progress(durations_s.items(), "background", unit="file"):
            with batch.attempt(inputs[index].name):
                for length_s, stretch in _stretches(inputs[index], duration_s, ear, batch):
                    used = int((number := number + 1) * share) > int((number - 1) * share)
                    seconds.append(used * length_s)
                    for window, is_clip, is_scanned in stretch:
                        if is_scanned:
                            row = len(rows) if used else None
                            levels[index].append((window.start, window.level_db, row))
                        if not used:
                            continue
                        rows.append((number, is_clip, is_scanned))
                        if (place := rng.integers(len(rows))) < _BEDS:
                            at = len(beds) if len(beds) < _BEDS else place
                            bed = window.samples / np.abs(window.samples).max()
                            beds[at : at + 1] = [(bed, len(rows) - 1)]
                        yield window.samples
        if not rows:
            raise FoacError("background: it holds no usable audio, or only digital silence")

    raw = ear.quickly(windows())
    stretch, is_clip, is_scanned = map(torch.tensor, zip(*rows, strict=True))
    prominence = torch.ones(len(rows))
    for of_file in levels.values():
        for row, value in with_prominence(of_file, ear.hearing.length, alone=1):
            if row is not None:
                prominence[row] = value
    hours = torch.tensor(sum(seconds) / 3600)
    audio, bed_rows = (torch.from_numpy(np.stack(column)) for column in zip(*beds, strict=True))
    return Background(raw, stretch, is_clip, is_scanned, prominence, hours, audio.half(), bed_rows)


def _stretches(
    source: Input, duration_s: float, ear: Ear, batch: Batch
) -> Iterator[tuple[float, list[tuple[Window, bool, bool]]]]:
    """The seconds of each, and its windows that aren't silent, with `is_clip` and `is_scanned`."""
    hearing = ear.hearing
    listening = Listening(source.open(), hearing)
    if duration_s * hearing.time_expansion <= _CLIP_S:
        loudest, scanned = Listening(source.open(), hearing).loudest(), list(listening.windows())
        uses = [(window, window.start == loudest.start, True) for window in scanned]
        if not any(is_clip for _, is_clip, _ in uses):
            uses.append((loudest, True, False))
        yield duration_s, [use for use in uses if use[0].samples.any()]
    else:
        covered = 0
        for stretch in batched(listening.windows(), _STRETCH):
            end = stretch[-1].start + hearing.length
            uses = [(window, True, True) for window in stretch if window.samples.any()]
            yield (end - covered) / hearing.rate_hz, uses
            covered = end
    batch.note(source.name, listening.notes())
