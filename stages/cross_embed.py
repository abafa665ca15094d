"""Stage `cross_embed`: embeds the other datasets' test clips, for `transfer`."""

from pipeline import paths
from pipeline.command import run
from pipeline.episodes import mismatch
from pipeline.fingerprints import UNUSED, write_unused
from pipeline.params import Params

from foac.core.compute.arrays import write_rows
from foac.core.storage.files import atomic_folder, write_json


def main(dataset: str, encoder: str) -> None:
    """Embed the other datasets' test clips, each at its own length, with DATASET's ENCODER."""
    target = paths.data("cross_embeddings", dataset, encoder)
    if (paths.needed("encoders", dataset, encoder) / UNUSED).exists():
        write_unused(target, encoder)
        return
    # Imported only now, since they import torch.
    from pipeline.experiment import corpus_of

    from foac.research.embeddings.maps import map_batches

    params = Params()
    others = [name for name in params["grid.datasets"] if name != dataset]
    others = [name for name in others if not mismatch(dataset, name)]
    model = corpus_of(params, dataset).load_encoder(encoder)
    with atomic_folder(target) as folder:
        write_json(folder / "datasets.json", others)
        for other in others:
            corpus = corpus_of(params, other)
            inputs, rows = corpus.inputs(model), corpus.pools.test_clips.row.to_numpy()
            maps = map_batches(model, inputs, rows, corpus.max_steps, encoder)
            write_rows(folder / f"{other}.npy", maps)


if __name__ == "__main__":
    run(main)
