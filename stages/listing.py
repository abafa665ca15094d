"""Stage `listing`: lists and hashes a user's folder of clips."""

from pathlib import Path
from typing import Annotated

from pipeline import paths
from pipeline.command import run
from pipeline.params import Params

import typer

from foac.audio.class_folders import list_clips
from foac.core.names import as_path
from foac.core.tables import write_table
from foac.research.datasets.precomputed import is_embeddings, list_embeddings


def main(
    dataset: str, folder: Annotated[Path | None, typer.Option(help="Default: as in params.")] = None
) -> None:
    """List the clips of DATASET, a user's folder or embeddings, with a hash of each one."""
    folder = folder or paths.project_root() / as_path(Params()[f"folders.{dataset}"]).expanduser()
    location = folder.absolute()
    if is_embeddings(location):
        table = list_embeddings(location)
    else:
        table = list_clips(location, memo=paths.scratch("listing", f"{dataset}.json"))
    write_table(paths.data("sources", dataset), table)


if __name__ == "__main__":
    run(main)
