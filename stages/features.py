"""Stage `features`: computes log-Mel spectrograms."""

from pipeline import paths
from pipeline.command import run
from pipeline.params import Params

from foac.audio.logmel import FrontEnd, log_mel_batches
from foac.core.arrays import open_rows, write_rows


def main(dataset: str) -> None:
    """Compute the log-Mel spectrogram of every clip of DATASET."""
    front_end = Params().block("features", FrontEnd)
    windows = open_rows(paths.needed("audio", dataset, "audio.npy"))
    write_rows(paths.data("features", f"{dataset}.npy"), log_mel_batches(windows, front_end))


if __name__ == "__main__":
    run(main)
