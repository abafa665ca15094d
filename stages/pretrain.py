"""Stage `pretrain`: trains an encoder on a dataset's base classes."""

from pipeline import paths
from pipeline.command import run
from pipeline.fingerprints import planned, write_unused
from pipeline.params import Params

from foac.core.compute.arrays import open_rows
from foac.core.storage.files import atomic_folder, write_text
from foac.core.tables import read_table
from foac.research.datasets.precomputed import holds_embeddings
from foac.research.datasets.roles import BASE


def main(dataset: str, encoder: str) -> None:
    """Pre-train ENCODER on DATASET's base classes, or fetch it if frozen. A stopped run resumes."""
    target = paths.data("encoders", dataset, encoder)
    if not planned(f"encoders/{encoder}").get("used", True):
        write_unused(target, encoder)
    elif holds_embeddings(packed := open_rows(paths.needed("audio", dataset, "audio.npy"))):
        # Imported only now, since they import torch.
        from foac.encoders.backbones.precomputed import Precomputed
        from foac.encoders.storage import save_encoder

        clips = read_table(paths.needed("splits", dataset, "clips.csv"))
        stand_in = Precomputed.scaling(packed[clips.row[clips.role == BASE]])
        with atomic_folder(target) as folder:
            save_encoder(stand_in, folder / "encoder.safetensors")
    else:
        from pipeline.pretraining import pretrain

        pretrain(Params(), dataset, encoder, script=__file__)
        return
    write_text(paths.results(dataset, "pretrain", f"{encoder}.csv"), "epoch,loss,accuracy\n")


if __name__ == "__main__":
    run(main)
