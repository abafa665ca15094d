"""Stage `embed`."""

import numpy as np
from safetensors.torch import load_file, save_file

from foac.core.arrays import open_rows, write_rows
from foac.core.files import atomic_folder
from foac.core.tables import read_table
from foac.encoders.maps import class_means, map_batches, pool
from foac.encoders.resnet import load_encoder
from pipeline import paths
from pipeline.command import run
from pipeline.params import Params


def main(dataset: str, encoder: str) -> None:
    """Store ENCODER's feature map of every clip in the split of DATASET, and the two banks."""
    max_steps = Params()["grid.embed.max_steps"]
    clips = read_table(paths.needed("splits", dataset, "clips.csv"))
    features = open_rows(paths.needed("features", f"{dataset}.npy"))
    trained = paths.needed("encoders", dataset, encoder)
    model = load_encoder(trained / "encoder.safetensors")
    with atomic_folder(paths.data("embeddings", dataset, encoder)) as folder:
        write_rows(
            folder / "maps.npy", map_batches(model, features, clips.row.to_numpy(), max_steps)
        )
        base = (clips.role == "base").to_numpy()
        labels = np.unique(clips.label[base], return_inverse=True)[1]
        banks = {
            "class_means": class_means(pool(open_rows(folder / "maps.npy"))[base], labels),
            "augmented": load_file(trained / "augmented.safetensors")["prototypes"],
        }
        save_file(banks, folder / "banks.safetensors")


if __name__ == "__main__":
    run(main)
