"""Reads the background: audio with none of the classes, which sets the thresholds."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from foac.audio.buffered import BufferedRecording
from foac.audio.input_log import InputLog
from foac.audio.inputs import AudioInput
from foac.audio.prominence import with_prominence
from foac.audio.window_reader import Window, WindowReader
from foac.audio.window_settings import WindowSettings
from foac.classifier.features import FeatureExtractor, batched
from foac.core.errors import FoacError
from foac.core.progress import progress, warn

MAX_WINDOWS = 10_000  # of more, stretches are taken evenly
_CLIP_S = 60.0  # a longer file is a recording, and each of its windows counts as a clip
_STRETCH = 20  # windows of a recording that are left out of a fit together
_NOISE_WINDOWS = 16


@dataclass(frozen=True)
class Background:
    features: Tensor  # (windows, features), in the order of time
    stretch: Tensor  # neighbours in a recording share a number
    is_clip: Tensor  # whether `classify` would score the window
    is_scanned: Tensor  # whether `scan` would
    prominence: Tensor  # 1 in a file too short to tell: that clip might stand out in a recording
    hours: Tensor  # how much audio the scanned windows stand for
    noise: Tensor  # some windows as audio, to mix examples with
    noise_rows: Tensor  # which they are

    def __len__(self) -> int:
        return len(self.features)


def measure_durations(
    inputs: list[AudioInput], windowing: WindowSettings, log: InputLog
) -> list[tuple[AudioInput, float]]:
    """Those that can be read, each with its seconds."""
    durations_s = []
    for source in inputs:
        with log.attempt(source.name):
            durations_s.append((source, source.open(windowing).duration_s()))
    return durations_s


def read_background(
    durations_s: list[tuple[AudioInput, float]], extractor: FeatureExtractor, log: InputLog
) -> Background:
    hop_s, rng = extractor.windowing.hop / extractor.windowing.rate_hz, np.random.default_rng(0)
    share = min(1.0, MAX_WINDOWS / max(1, sum(max(1, s / hop_s) for _, s in durations_s)))
    if share < 1:
        warn(f"background: {share:.0%} of it is used, which makes about {MAX_WINDOWS} windows")
    rows: list[tuple[int, bool, bool]] = []
    levels: dict[int, list[tuple[int, float, int | None]]] = defaultdict(list)  # by file
    noise: list[tuple[np.ndarray, int]] = []
    seconds = []

    def windows() -> Iterator[np.ndarray]:
        number = 0
        for index, (source, duration_s) in enumerate(durations_s):
            with log.attempt(source.name):
                for length_s, stretch in _stretches(source, duration_s, extractor, log):
                    used = int((number := number + 1) * share) > int((number - 1) * share)
                    seconds.append(used * length_s)
                    bar.update(length_s)
                    for window, is_clip, is_scanned in stretch:
                        if is_scanned:
                            row = len(rows) if used else None
                            levels[index].append((window.start, window.level_db, row))
                        if not used:
                            continue
                        rows.append((number, is_clip, is_scanned))
                        if (place := rng.integers(len(rows))) < _NOISE_WINDOWS:
                            at = len(noise) if len(noise) < _NOISE_WINDOWS else place
                            scaled = window.samples / np.abs(window.samples).max()
                            noise[at : at + 1] = [(scaled, len(rows) - 1)]
                        yield window.samples
        if not rows:
            raise FoacError("background: it holds no usable audio, or only digital silence")

    total_s = math.ceil(sum(s for _, s in durations_s))
    with progress(None, "background", total=total_s, unit="s", unit_scale=True) as bar:
        features = extractor.extract_batched(windows())
    stretch, is_clip, is_scanned = map(torch.tensor, zip(*rows, strict=True))
    prominence = torch.ones(len(rows))
    for of_file in levels.values():
        for row, value in with_prominence(of_file, extractor.windowing.length, alone=1):
            if row is not None:
                prominence[row] = value
    hours = torch.tensor(sum(seconds) / 3600)
    audio, noise_rows = (torch.from_numpy(np.stack(column)) for column in zip(*noise, strict=True))
    return Background(
        features, stretch, is_clip, is_scanned, prominence, hours, audio.half(), noise_rows
    )


def _stretches(
    source: AudioInput, duration_s: float, extractor: FeatureExtractor, log: InputLog
) -> Iterator[tuple[float, list[tuple[Window, bool, bool]]]]:
    """The seconds of each, and its windows that aren't silent, with `is_clip` and `is_scanned`."""
    windowing = extractor.windowing
    reader = WindowReader(recording := BufferedRecording(source.open(windowing)), windowing)
    if duration_s * windowing.time_expansion <= _CLIP_S:
        loudest = WindowReader(recording, windowing).loudest()
        scanned = list(reader.windows())
        uses = [(window, window.start == loudest.start, True) for window in scanned]
        if not any(is_clip for _, is_clip, _ in uses):
            uses.append((loudest, True, False))
        yield duration_s, [use for use in uses if use[0].samples.any()]
    else:
        covered = 0
        for stretch in batched(reader.windows(), _STRETCH):
            end = stretch[-1].start + windowing.length
            uses = [(window, True, True) for window in stretch if window.samples.any()]
            yield (end - covered) / windowing.rate_hz, uses
            covered = end
    log.note(source.name, reader.notes())
