"""Stage `meta_train`."""

import pandas as pd

from foac.core.files import atomic_folder, write_text
from foac.core.progress import warn
from foac.core.tables import write_table
from foac.experiments.heads import Unsupported
from foac.experiments.meta_training import Budget, meta_train
from pipeline import paths
from pipeline.command import run
from pipeline.episodes import shapes_of
from pipeline.experiment import corpus_of, recipe_of
from pipeline.params import Params


def main(dataset: str, method: str) -> None:
    """Train METHOD on episodes of DATASET: one head for one shot, and one for `shot` shots."""
    params = Params()
    recipe, corpus = recipe_of(params, method), corpus_of(params, dataset)
    budget = params.block("grid.meta_train", Budget)
    curves = [pd.DataFrame(columns=["setting", "epoch", "loss"])]
    with atomic_folder(paths.data("classifiers", dataset, method)) as folder:
        for setting, shape in shapes_of(params).items():
            try:
                head, curve = meta_train(recipe, corpus, shape, budget, params["seed"])
            except Unsupported as reason:
                warn(f"{dataset}, {setting}: skipped: {reason}")
                write_text(folder / setting / "unsupported.txt", str(reason))
                continue
            head.save(folder / setting)
            curves.append(curve.assign(setting=setting))
    table = pd.concat(curves).astype({"loss": float})
    write_table(paths.results(dataset, "meta_train", f"{method}.csv"), table)


if __name__ == "__main__":
    run(main)
