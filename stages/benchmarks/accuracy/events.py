"""The F-score of `enroll` and `scan`, with their defaults, on tasks from labelled recordings."""

from pathlib import Path
from typing import Annotated

import typer

from foac.research.events.scoring import score_sets
from foac.research.events.tasks import read_sets


def main(
    folder: Path, sets: Annotated[list[str] | None, typer.Argument(metavar="[SET]...")] = None
) -> None:
    """The F-score of `scan`. FOLDER has a subfolder for each set of labelled recordings."""
    for shots, scores in score_sets(read_sets(folder, sets or [])).items():
        for name, score in scores.items():
            typer.echo(f"{name}, {shots}: F {score:.1f}")
