"""Not a stage: writes a folder of synthetic spoken words, for `foac init` and the benchmarks."""

from pathlib import Path
from typing import Annotated

from pipeline.command import run

import typer

from foac.studies.words import write_words


def main(folder: Path, clips: Annotated[int, typer.Option(min=1)] = 60) -> None:
    """Write 45 English words to the new FOLDER, with CLIPS of each. It needs eSpeak NG."""
    write_words(folder, clips)


if __name__ == "__main__":
    run(main)
