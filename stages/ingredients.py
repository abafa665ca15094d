"""Not a stage: what each ingredient of `best` adds."""

from typing import Annotated

import typer

from foac.audio.logmel import FrontEnd
from foac.core.arrays import open_rows
from foac.core.errors import FoacError
from foac.core.tables import read_table
from foac.encoders.backbones.blend import BlendSettings
from foac.encoders.blending.building import load_parts
from foac.experiments.evaluation import draw_test_episodes
from foac.experiments.ingredients import ladder
from foac.methods.best import BestSettings
from pipeline import paths
from pipeline.command import run
from pipeline.episodes import roles_of, shapes_of
from pipeline.experiment import recipe_of
from pipeline.params import Params


def main(dataset: str, method: Annotated[str, typer.Argument()] = "best") -> None:
    """Print accuracy / AUROC at 1 and `shot` shots, adding METHOD's ingredients one at a time."""
    params = Params()
    if not isinstance(settings := recipe_of(params, method).settings, BestSettings):
        raise FoacError(f"methods.{method}: is not `best`, or a variant of it")
    blend = params.block(f"blends.{settings.encoder}", BlendSettings)
    entries = {name: params[f"encoders.{name}"] for name in blend.parts}
    parts = load_parts(entries, params.block("features", FrontEnd), paths.data("encoders", dataset))
    episodes = [
        draw_test_episodes(
            roles_of(dataset).test, shape, params["evaluate.episodes"], params["seed"]
        )
        for shape in shapes_of(params).values()
    ]
    windows = open_rows(paths.needed("audio", dataset, "audio.npy"))
    clips = read_table(paths.needed("splits", dataset, "clips.csv"))
    for title, cells in ladder(blend, settings, parts, windows, clips, episodes):
        typer.echo("\t".join([title, *(f"{c['accuracy']:.2f} / {c['auroc']:.2f}" for c in cells)]))


if __name__ == "__main__":
    run(main)
