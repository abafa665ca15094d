"""Reads the background: audio with none of the classes, which sets the thresholds."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from foac.audio.input_log import InputLog
from foac.audio.inputs import AudioInput
from foac.audio.windows.buffered import BufferedRecording
from foac.audio.windows.reader import Window, WindowReader
from foac.audio.windows.settings import WindowSettings
from foac.core.compute.batches import batched
from foac.core.errors import FoacError
from foac.core.progress import progress, warn
from foac.monitoring.classifier.features.extractors import FeatureExtractor

MAX_WINDOWS = 10_000  # of more, stretches are taken evenly
_CLIP_S = 60.0  # a longer file is a recording, and each of its windows counts as a clip
_STRETCH = 20  # windows of a recording that are left out of a fit together


@dataclass(frozen=True)
class Background:
    """Classifier files hold these fields' names."""

    raw: np.ndarray  # (windows, features), in the order of time
    stretch: np.ndarray  # neighbours in a recording share a number
    is_clip: np.ndarray  # whether `classify` would score the window
    hours: np.ndarray  # how much audio the windows stand for

    def __len__(self) -> int:
        return len(self.raw)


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
    hop_s = extractor.windowing.hop / extractor.windowing.rate_hz
    share = min(1.0, MAX_WINDOWS / max(1, sum(max(1, s / hop_s) for _, s in durations_s)))
    if share < 1:
        warn(f"background: {share:.0%} of it is used, which makes about {MAX_WINDOWS} windows")
    rows: list[tuple[int, bool]] = []
    seconds = []

    def windows() -> Iterator[np.ndarray]:
        number = 0
        for source, duration_s in durations_s:
            with log.attempt(source.name):
                for length_s, stretch in _stretches(source, duration_s, extractor, log):
                    used = int((number := number + 1) * share) > int((number - 1) * share)
                    seconds.append(used * length_s)
                    bar.update(length_s)
                    for window, is_clip in stretch if used else []:
                        rows.append((number, is_clip))
                        yield window.samples
        if not rows:
            raise FoacError("background: it holds no usable audio, or only digital silence")

    total_s = math.ceil(sum(s for _, s in durations_s))
    with progress(None, "background", total=total_s, unit="s", unit_scale=True) as bar:
        features = extractor.extract_batched(windows())
    stretch, is_clip = map(np.array, zip(*rows, strict=True))
    return Background(features, stretch, is_clip, np.array(sum(seconds) / 3600, np.float32))


def joined(old: Background | None, new: Background) -> Background:
    """Of over `MAX_WINDOWS` in all, an even share."""
    if old is None:
        return new
    count = len(old) + len(new)
    kept = np.linspace(0, count - 1, min(count, MAX_WINDOWS)).round().astype(int)
    return Background(
        np.concatenate([old.raw, new.raw])[kept],
        np.concatenate([old.stretch, new.stretch + old.stretch.max()])[kept],
        np.concatenate([old.is_clip, new.is_clip])[kept],
        (old.hours + new.hours) * len(kept) / count,
    )


def _stretches(
    source: AudioInput, duration_s: float, extractor: FeatureExtractor, log: InputLog
) -> Iterator[tuple[float, list[tuple[Window, bool]]]]:
    """The seconds of each, and its windows that aren't silent, each with its `is_clip`."""
    windowing = extractor.windowing
    reader = WindowReader(recording := BufferedRecording(source.open(windowing)), windowing)
    if duration_s * windowing.time_expansion <= _CLIP_S:
        loudest = WindowReader(recording, windowing).loudest()
        uses = [(window, window.start == loudest.start) for window in reader.windows()]
        if not any(is_clip for _, is_clip in uses):
            uses.append((loudest, True))
        yield duration_s, [use for use in uses if use[0].samples.any()]
    else:
        covered = 0
        for stretch in batched(reader.windows(), _STRETCH):
            end = stretch[-1].start + windowing.length
            uses = [(window, True) for window in stretch if window.samples.any()]
            yield (end - covered) / windowing.rate_hz, uses
            covered = end
    log.note(source.name, reader.notes())
