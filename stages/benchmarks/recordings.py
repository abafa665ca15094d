"""Makes long recordings with known events, and their examples, to time scans on."""

import shutil
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soundfile
import soxr

from foac.audio.folders import audio_under
from foac.monitoring.labels.scoring.matching import spans_of
from foac.research.events.scoring import read_stretch, write_recordings
from foac.research.events.tasks import Task

_SPEEDS = 0.985, 1.015
_NOISE_RATE_HZ, _WAY, _SHOT = 16_000, 5, 5


@dataclass(frozen=True)
class Scene:
    examples: Path  # a folder for `foac enroll`
    recording: Path
    seconds: float
    events: np.ndarray  # (n, 2), in seconds
    unknown: np.ndarray


def repeated(folder: Path, task: Task, seconds: float) -> Scene:
    """Its longest stretch over and over, each time a little faster, so no two calls are equal."""
    write_recordings(folder / "examples", task)
    stretch, path = max(task.scanned, key=lambda s: s.end_s - s.start_s), folder / "recording.flac"
    samples, rate_hz = read_stretch(stretch.path, stretch.start_s, stretch.end_s)
    labelled = [
        spans_of(t.itertuples()) - stretch.start_s for t in (stretch.events, stretch.unknown)
    ]
    rounds, spans = int(np.ceil(seconds * rate_hz / len(samples) * _SPEEDS[1])) + 1, []
    with soundfile.SoundFile(path, "w", rate_hz, 1) as file:
        for speed in np.linspace(*_SPEEDS, rounds):
            spans.append([own / speed + file.frames / rate_hz for own in labelled])
            played = soxr.resample(samples, rate_hz * speed, rate_hz).clip(-1, 1)
            file.write(played[: round(seconds * rate_hz) - file.frames])
    events, unknown = (np.concatenate(own) for own in zip(*spans, strict=True))
    return Scene(folder / "examples", path, seconds, events[events[:, 1] <= seconds], unknown)


def quiet(folder: Path, clips: Path, seconds: float) -> Scene:
    """Faint noise. The examples are the first five clips of the first five classes in `clips`."""
    for own in sorted(path for path in clips.iterdir() if path.is_dir())[:_WAY]:
        (place := folder / "examples" / own.name).mkdir(parents=True)
        for path in audio_under(own)[:_SHOT]:
            shutil.copyfile(path, place / path.name)
    write_noise(path := folder / "recording.flac", seconds)
    return Scene(folder / "examples", path, seconds, spans_of([]), spans_of([]))


def write_noise(path: Path, seconds: float) -> None:
    rng = np.random.default_rng(0)
    with soundfile.SoundFile(path, "w", _NOISE_RATE_HZ, 1) as file:
        for _ in range(round(seconds)):
            file.write(rng.integers(-30, 30, _NOISE_RATE_HZ, np.int16))
