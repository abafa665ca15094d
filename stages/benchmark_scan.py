"""Not a stage: the speed and the peak memory of `foac scan`."""

import os
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

from pipeline.command import run

import numpy as np
import soundfile
import typer

from foac.core.errors import FoacError

_RATE_HZ = 16_000


def _scan(*arguments: str | Path) -> tuple[float, float]:
    """Seconds, start-up included, and peak GB."""
    start, program = time.perf_counter(), "from foac.cli.main import app; app()"
    command = [sys.executable, "-c", program, "scan", *arguments]
    _, status, usage = os.wait4(subprocess.Popen(command, stdout=subprocess.DEVNULL).pid, 0)
    if status:
        raise FoacError("the scan failed")
    return time.perf_counter() - start, usage.ru_maxrss / (1e9 if sys.platform == "darwin" else 1e6)


def main(classifier: Path, longest: Annotated[int, typer.Option(min=2)] = 10) -> None:
    """Scan one hour and then LONGEST hours of faint noise with CLASSIFIER, a file from `enroll`."""
    rng = np.random.default_rng(0)
    with TemporaryDirectory() as folder:
        for hours in (1, longest):
            with soundfile.SoundFile(path := Path(folder, "noise.flac"), "w", _RATE_HZ, 1) as file:
                for _ in range(60 * hours):
                    file.write(rng.integers(-30, 30, 60 * _RATE_HZ, np.int16))
            seconds, peak_gb = _scan(classifier, path)
            speed = 3600 * hours / seconds
            typer.echo(f"{hours} h: {seconds:.0f} s, {speed:.0f}× real time, {peak_gb:.3f} GB")
            if hours == 1:
                again_s, _ = [_scan(classifier, path, "--cache", folder) for _ in range(2)][-1]
                typer.echo(f"1 h from kept embeddings: {again_s:.1f} s")


if __name__ == "__main__":
    run(main)
