"""Not a stage: measures `foac.enroll` with its defaults, on a folder's test classes."""

from typing import Annotated

from pipeline import paths
from pipeline.command import run

import numpy as np
import pandas as pd
import typer

from foac.core.errors import FoacError
from foac.core.names import as_path
from foac.core.settings import suggest
from foac.core.tables import read_table
from foac.datasets.folder import is_listing
from foac.episodes.measures import interval
from foac.studies.enrolment import Clips, clip_trial, remembered_windows
from foac.studies.planted_events import scan_trial

_SCAN_SEED = 1_100


def main(
    dataset: str,
    draws: Annotated[int, typer.Option(min=1)] = 50,
    steady: Annotated[
        str | None, typer.Option(metavar="A,B", help="Scan for events among these classes instead.")
    ] = None,
) -> None:
    """DATASET is one of `folders`. Run `dvc repro split` first, with `split: dev` for tuning."""
    if not is_listing(listing := paths.needed("sources", dataset)):
        raise FoacError(f"{dataset} is not one of `folders`, so it has no files to enrol")
    tested = read_table(paths.needed("splits", dataset, "clips.csv")).query("role == 'test'").label
    by_class = read_table(listing).groupby("label").path
    clips: Clips = {str(name): list(map(as_path, files)) for name, files in by_class}
    noises = steady.split(",") if steady else []
    for name in set(noises) - set(clips):
        raise FoacError(f"--steady: there is no class '{name}'. {suggest(name, clips)}")
    clips = {name: clips[name] for name in sorted({*tested, *noises})}
    if (count := len(set(clips) - set(noises))) < (least := 6 if noises else 11):
        raise FoacError(f"{dataset} has {count} test classes to draw from, and this needs {least}")
    if noises:
        for draw in range(draws):
            typer.echo(scan_trial(clips, noises, 60, np.random.default_rng(_SCAN_SEED + draw)))
        return
    seeds = [np.random.default_rng(draw) for draw in range(draws)]
    with remembered_windows():
        for way, background in ((5, 100), (3, 0)):
            table = pd.DataFrame(clip_trial(clips, way, 5, background, rng) for rng in seeds)
            typer.echo(f"{way} classes × 5 examples, {background} background clips:")
            for name, values in table.items():
                typer.echo(f"  {name}: {values.mean():.1f} ± {interval(values):.1f}")


if __name__ == "__main__":
    run(main)
