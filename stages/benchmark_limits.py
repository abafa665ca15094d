"""Not a stage: the time and the peak memory of a classifier at its limits."""

import io
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

from pipeline.command import run

import pandas as pd
import typer

from foac.classifier.background import MAX_WINDOWS
from foac.classifier.examples import MAX_CLASSES, MAX_EXAMPLES
from foac.studies.limits import measure, write_classes, write_noise

_SCANNED_S = 600


def _report(title: str, *words: object) -> str:
    usage = measure(*words)
    typer.echo(f"{title}: {usage.wall_s:.0f} s, {usage.cpu_s:.0f} s of CPU, {usage.peak_gb:.2f} GB")
    return usage.output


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
        table = pd.read_csv(io.StringIO(_report("classify", "classify", file, fresh)))
        right = sum(table.label == [Path(clip).parent.name for clip in table.file])
        typer.echo(f"Fresh clips named rightly: {right} of {len(table)}")
        _report(f"scan of {_SCANNED_S} s", "scan", file, night)
        write_classes(more := folder / "more", [classes], range(examples), seconds)
        _report("update --remove", "update", file, "--remove", "chord0")
        _report("update --add", "update", file, "--add", more)


if __name__ == "__main__":
    run(main)
