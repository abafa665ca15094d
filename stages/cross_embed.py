"""Stage `cross_embed`."""

from foac.core.arrays import write_rows
from foac.core.files import atomic_folder, write_json
from pipeline import paths
from pipeline.command import run
from pipeline.experiment import corpus_of
from pipeline.params import Params


def main(dataset: str, encoder: str) -> None:
    """Embed the other datasets' test clips, each at its own length, with DATASET's ENCODER."""
    params = Params()
    others = [name for name in params["grid.datasets"] if name != dataset]
    with atomic_folder(paths.data("cross_embeddings", dataset, encoder)) as folder:
        write_json(folder / "datasets.json", others)
        for other in others:
            model = corpus_of(params, dataset).load_encoder(encoder)
            write_rows(folder / f"{other}.npy", [corpus_of(params, other).embed_test(model)])


if __name__ == "__main__":
    run(main)
