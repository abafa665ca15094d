"""Not a stage: the speed and the peak memory of `foac scan`."""

from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

from pipeline.command import run

import typer

from foac.studies.commands import FOAC, timed
from foac.studies.long_recordings import write_noise


def main(classifier: Path, longest: Annotated[int, typer.Option(min=2)] = 10) -> None:
    """Scan one hour and then LONGEST hours of faint noise with CLASSIFIER, a file from `enroll`."""
    with TemporaryDirectory() as folder:
        for hours in (1, longest):
            write_noise(path := Path(folder, "noise.flac"), 3_600 * hours)
            done = timed(scan := [*FOAC, "scan", classifier, path])
            speed, peak_gb = 3_600 * hours / done.seconds, done.peak_mb / 1_000
            typer.echo(f"{hours} h: {done.seconds:.0f} s, {speed:.0f}× real time, {peak_gb:.3f} GB")
            if hours == 1:
                again = [timed([*scan, "--cache", folder]) for _ in range(2)][-1]
                typer.echo(f"1 h from kept embeddings: {again.seconds:.1f} s")


if __name__ == "__main__":
    run(main)
