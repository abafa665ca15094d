"""Stage `embed`: caches every clip's feature map."""

from pipeline import paths
from pipeline.command import run
from pipeline.fingerprints import UNUSED, write_unused
from pipeline.params import Params

from foac.core.compute.arrays import open_rows, write_rows
from foac.core.storage.files import atomic_folder, write_json
from foac.core.tables import read_table


def main(dataset: str, encoder: str) -> None:
    """Store ENCODER's feature map of each clip of DATASET's split, the banks, and its cost."""
    trained, target = (
        paths.needed("encoders", dataset, encoder),
        paths.data("embeddings", dataset, encoder),
    )
    cost = paths.results(dataset, "embed", f"{encoder}.json")
    if (trained / UNUSED).exists():
        write_unused(target, encoder)
        write_json(cost, {})
        return
    # Imported only now, since they import torch.
    from safetensors.torch import load_file

    from foac.encoders.storage import load_encoder
    from foac.research.embeddings.banks import write_banks
    from foac.research.embeddings.cost import encoder_cost
    from foac.research.embeddings.maps import map_batches
    from foac.research.pretraining.settings import PretrainSettings

    params = Params()
    max_steps, pretrain = params["grid.embed.max_steps"], params.block("pretrain", PretrainSettings)
    clips = read_table(paths.needed("splits", dataset, "clips.csv"))
    model = load_encoder(trained / "encoder.safetensors")
    if model.reads_features:
        inputs = open_rows(paths.needed("features", f"{dataset}.npy"))
    else:
        inputs = open_rows(paths.needed("audio", dataset, "audio.npy"))
    augmented = None
    if not model.settings.frozen:
        augmented = load_file(trained / "augmented.safetensors")["prototypes"]
    with atomic_folder(target) as folder:
        maps = map_batches(model, inputs, clips.row.to_numpy(), max_steps, encoder)
        write_rows(folder / "maps.npy", maps)
        released = params[f"encoders.{encoder}"].get("released_recipe", False)
        write_banks(folder, clips, pretrain, augmented, released)
    write_json(cost, encoder_cost(model, inputs))


if __name__ == "__main__":
    run(main)
