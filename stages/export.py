"""Stage `export`."""

from foac.core.files import read_json
from foac.experiments.exports import write_export
from foac.experiments.heads import Unsupported
from pipeline import paths
from pipeline.command import run
from pipeline.experiment import corpus_of, head_of, recipe_of
from pipeline.params import Params


def main(dataset: str, method: str) -> None:
    """Write METHOD's head on DATASET, with its encoder, for `foac enroll --encoder`."""
    params = Params()
    try:
        head = head_of(params, dataset, method, "few_shot")
    except Unsupported:
        head = head_of(params, dataset, method, "one_shot")
    write_export(
        paths.data("exports", dataset, f"{method}.safetensors"),
        recipe_of(params, method),
        head,
        corpus_of(params, dataset),
        read_json(paths.needed("splits", dataset, "about.json"))["seconds"],
    )


if __name__ == "__main__":
    run(main)
