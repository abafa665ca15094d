"""Makes up audio for as many classes as a classifier may hold, and measures commands on it."""

import os
import subprocess
import sys
import time
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soundfile

from foac.core.errors import FoacError
from foac.core.progress import progress

_RATE_HZ = 16_000
_PARTIALS = 3


@dataclass(frozen=True)
class Usage:
    wall_s: float
    cpu_s: float
    peak_gb: float
    output: str


def measure(*words: object) -> Usage:
    """Runs `foac` with these arguments in a new process. Start-up is included."""
    command = [sys.executable, "-c", "from foac.cli.main import app; app()", *map(str, words)]
    start = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, encoding="utf-8") as process:
        assert process.stdout is not None
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise FoacError(f"`foac {words[0]}` failed")
    peak_gb = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9
    return Usage(time.perf_counter() - start, usage.ru_utime + usage.ru_stime, peak_gb, output)


def write_classes(folder: Path, classes: Iterable[int], takes: range, seconds: float) -> None:
    """A subfolder for each class, whose clips are one chord, a little out of tune, in noise."""
    time_s = np.arange(round(seconds * _RATE_HZ)) / _RATE_HZ
    for number in progress(classes, "making clips", unit="class"):
        (place := folder / f"chord{number}").mkdir(parents=True)
        pitches_hz = np.geomspace(200, 7_000, 1_000)
        chord_hz = np.random.default_rng(number).choice(pitches_hz, _PARTIALS)
        for take in takes:
            rng = np.random.default_rng([number, take, 1])
            played_hz = chord_hz * rng.uniform(0.995, 1.005, _PARTIALS)
            samples = 0.2 * np.sin(2 * np.pi * played_hz[:, None] * time_s).sum(axis=0)
            samples += rng.normal(0, 0.01, len(time_s))
            soundfile.write(place / f"{take}.wav", samples, _RATE_HZ)


def write_noise(path: Path, windows: int, seconds: float, seed: int) -> None:
    """A recording of noise whose colour and level change with each window."""
    rng, length = np.random.default_rng(seed), round(seconds * _RATE_HZ)
    with soundfile.SoundFile(path, "w", _RATE_HZ, 1) as file:
        for _ in range(windows):
            noise = np.convolve(rng.standard_normal(length), rng.standard_normal(8), "same")
            file.write(rng.uniform(0.01, 0.03) * noise / noise.std())
