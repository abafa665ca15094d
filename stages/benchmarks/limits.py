"""The time and the peak memory of a classifier at its limits."""

from collections.abc import Iterable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

import numpy as np
import soundfile
import typer

from benchmarks.commands import FOAC, Run, timed
from foac.core.progress import progress
from foac.monitoring.classifier.background import MAX_WINDOWS
from foac.monitoring.classifier.enrolment.examples import MAX_CLASSES, MAX_EXAMPLES

_SCANNED_S, _RATE_HZ, _PARTIALS = 600, 16_000, 3


def _report(title: str, *words: object) -> Run:
    done = timed([*FOAC, *map(str, words)])
    typer.echo(f"{title}: {done.seconds:.0f} s, {done.peak_mb / 1_000:.2f} GB")
    return done


def main(
    classes: Annotated[int, typer.Option(min=2)] = MAX_CLASSES,
    examples: Annotated[int, typer.Option(min=1)] = MAX_EXAMPLES // MAX_CLASSES,
    background: Annotated[int, typer.Option(min=1)] = MAX_WINDOWS,
    seconds: Annotated[float, typer.Option(min=0.1)] = 0.5,
) -> None:
    """Enrol CLASSES made-up sounds with the default encoders, then classify, scan and update.

    Each has EXAMPLES clips of SECONDS, which is the window. The background is BACKGROUND windows.
    """
    with TemporaryDirectory() as name:
        folder = Path(name)
        given, fresh, file = folder / "examples", folder / "fresh", folder / "limits.foac"
        write_classes(given, range(classes), range(examples), seconds)
        write_classes(fresh, range(classes), range(examples, examples + 1), seconds)
        write_noise(other := folder / "background.wav", background, seconds, seed=0)
        write_noise(night := folder / "night.wav", round(_SCANNED_S / seconds), seconds, seed=1)

        _report("enroll", "enroll", given, "-o", file, "--background", other, "--seconds", seconds)
        typer.echo(f"The classifier file: {file.stat().st_size / 1e9:.2f} GB")
        table = _report("classify", "classify", file, fresh).table()
        right = sum(table.label == [Path(clip).parent.name for clip in table.file])
        typer.echo(f"Fresh clips named rightly: {right} of {len(table)}")
        _report(f"scan of {_SCANNED_S} s", "scan", file, night)
        write_classes(more := folder / "more", [classes], range(examples), seconds)
        _report("update --remove", "update", file, "--remove", "chord0")
        _report("update --add", "update", file, "--add", more)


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
