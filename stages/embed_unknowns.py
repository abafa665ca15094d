"""Stage `embed_unknowns`: embeds the other dataset's test clips, for `unknown_from`."""

from dataclasses import replace
from pathlib import Path

from pipeline import paths
from pipeline.command import run
from pipeline.episodes import pools_of, unknowns_source
from pipeline.params import Params

from foac.audio.windows.filters import loudest_window
from foac.core.compute.arrays import open_rows, write_rows
from foac.core.storage.files import atomic_folder, write_json
from foac.research.datasets.precomputed import holds_embeddings


def main(dataset: str) -> None:
    """Cut the test clips of `unknown_from` to DATASET's length, and embed them as its own are."""
    params = Params()
    other = unknowns_source(params, dataset)
    with atomic_folder(paths.data("unknowns", dataset)) as folder:
        write_json(folder / "source.json", other)
        if other:
            _embed(params, dataset, other, folder)


def _embed(params: Params, dataset: str, other: str, folder: Path) -> None:
    # Imported only now, since they import torch.
    from pipeline.experiment import corpus_of

    from foac.audio.logmel import FrontEnd, log_mel_batches

    corpus = replace(corpus_of(params, dataset), unknowns=folder)
    ours, theirs = (
        open_rows(paths.needed("audio", name, "audio.npy")) for name in (dataset, other)
    )
    rows = pools_of(other).test_clips.row
    if holds_embeddings(ours):
        write_rows(folder / "audio.npy", [theirs[rows]])
    else:
        windows = (loudest_window(theirs[row].astype("float32"), ours.shape[1]) for row in rows)
        write_rows(folder / "audio.npy", (window.astype("int16")[None] for window in windows))
        log_mels = log_mel_batches(
            open_rows(folder / "audio.npy"), params.block("features", FrontEnd)
        )
        write_rows(folder / "features.npy", log_mels)
    for name in params["grid.encoders"]:
        if (corpus.encoders / name / "encoder.safetensors").exists():
            maps = corpus.embed_unknowns(corpus.load_encoder(name))
            write_rows(folder / "maps" / f"{name}.npy", maps)


if __name__ == "__main__":
    run(main)
