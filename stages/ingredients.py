"""Stage `ingredients`: scores `best` as its ingredients are added one at a time."""

from typing import Annotated

from pipeline import paths
from pipeline.command import run
from pipeline.episodes import episode_specs, episodes_tested, pools_of
from pipeline.experiment import method_of
from pipeline.params import Params

import typer

from foac.audio.logmel import FrontEnd
from foac.core.compute.arrays import open_rows
from foac.core.storage.files import write_json
from foac.core.tables import read_table
from foac.encoders.backbones.blend import BlendSettings
from foac.methods.base import Method
from foac.research.embeddings.blending.building import load_parts
from foac.research.episodes.cells import Cell, cell
from foac.research.episodes.sampling import EpisodeSpec
from foac.research.studies.ingredients import add_ingredients, best_settings
from foac.research.training.evaluation import draw_test_episodes, evaluate
from foac.research.training.tasks import MapReader


def main(dataset: str, method: Annotated[str, typer.Argument()] = "best") -> None:
    """Print and store METHOD's accuracy / AUROC at 1 and `shot` shots, after each ingredient."""
    params = Params()
    settings = best_settings(method_of(params, method), params["blends"])
    blend = params.block(f"blends.{settings.encoder}", BlendSettings)
    entries = {name: params[f"encoders.{name}"] for name in blend.parts}
    parts = load_parts(entries, params.block("features", FrontEnd), paths.data("encoders", dataset))
    windows = open_rows(paths.needed("audio", dataset, "audio.npy"))
    clips = read_table(paths.needed("splits", dataset, "clips.csv"))
    pool, count, seed = pools_of(dataset).test, episodes_tested(params), params["seed"]

    def score(best: Method, reader: MapReader, episode: EpisodeSpec) -> Cell:
        return evaluate(best, reader, draw_test_episodes(pool, episode, count, seed)).summary()

    rows = {}
    for title, best, reader in add_ingredients(blend, settings, parts, windows, clips):
        cells = {name: cell(score, best, reader, e) for name, e in episode_specs(params).items()}
        texts = (
            c.get("unsupported") or f"{c['accuracy']:.2f} / {c['auroc']:.2f}"
            for c in cells.values()
        )
        typer.echo("\t".join([title, *texts]))
        rows[title] = cells
    write_json(paths.results(dataset, "ingredients", f"{method}.json"), rows)


if __name__ == "__main__":
    run(main)
