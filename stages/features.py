"""Stage `features`: computes log-Mel spectrograms."""

from pipeline import paths
from pipeline.command import run
from pipeline.params import Params

import numpy as np

from foac.audio.logmel import FrontEnd, log_mel_batches
from foac.core.compute.arrays import open_rows, write_rows
from foac.research.datasets.precomputed import holds_embeddings


def main(dataset: str) -> None:
    """Compute the log-Mel spectrogram of every clip of DATASET."""
    front_end = Params().block("features", FrontEnd)
    windows = open_rows(paths.needed("audio", dataset, "audio.npy"))
    # Nothing reads the spectrograms of a dataset of embeddings, but DVC needs the file.
    batches = [np.zeros(1)] if holds_embeddings(windows) else log_mel_batches(windows, front_end)
    write_rows(paths.data("features", f"{dataset}.npy"), batches)


if __name__ == "__main__":
    run(main)
