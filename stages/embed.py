"""Stage `embed`."""

from safetensors.torch import load_file

from foac.core.arrays import open_rows, write_rows
from foac.core.files import atomic_folder
from foac.core.tables import read_table
from foac.encoders.banks import write_banks
from foac.encoders.maps import map_batches
from foac.encoders.storage import load_encoder
from pipeline import paths
from pipeline.command import run
from pipeline.params import Params


def main(dataset: str, encoder: str) -> None:
    """Store ENCODER's feature map of every clip in the split of DATASET, and the banks."""
    max_steps = Params()["grid.embed.max_steps"]
    clips = read_table(paths.needed("splits", dataset, "clips.csv"))
    trained = paths.needed("encoders", dataset, encoder)
    model = load_encoder(trained / "encoder.safetensors")
    if model.reads_features:
        inputs = open_rows(paths.needed("features", f"{dataset}.npy"))
    else:
        inputs = open_rows(paths.needed("audio", dataset, "audio.npy"))
    augmented = None
    if not model.settings.frozen:
        augmented = load_file(trained / "augmented.safetensors")["prototypes"]
    with atomic_folder(paths.data("embeddings", dataset, encoder)) as folder:
        write_rows(folder / "maps.npy", map_batches(model, inputs, clips.row.to_numpy(), max_steps))
        write_banks(folder, clips, augmented)


if __name__ == "__main__":
    run(main)
