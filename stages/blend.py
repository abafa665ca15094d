"""Stage `blend`: fits the blends of encoders that the grid uses."""

from pipeline import paths
from pipeline.command import run
from pipeline.params import Params

from foac.core.compute.arrays import open_rows
from foac.core.settings import parse
from foac.core.storage.files import atomic_folder, read_json, write_json


def main(dataset: str) -> None:
    """Fit the blends that the grid's methods use to DATASET's base classes, and embed its clips."""
    plan = read_json(paths.needed("fingerprints", "blends.json"))
    with atomic_folder(paths.data("blends", dataset)) as folder:
        write_json(folder / "names.json", list(plan))
        for name, wanted in plan.items():
            # Imported here, so that a grid with no blend does not wait for torch.
            from foac.audio.logmel import FrontEnd
            from foac.core.tables import read_table
            from foac.research.datasets.precomputed import holds_embeddings
            from foac.research.embeddings.blending import building
            from foac.research.pretraining.settings import PretrainSettings

            packed = open_rows(paths.needed("audio", dataset, "audio.npy"))
            clips = read_table(paths.needed("splits", dataset, "clips.csv"))
            pretrain = Params().block("pretrain", PretrainSettings)
            if holds_embeddings(packed):
                building.build_precomputed_blend(
                    wanted["blend"], packed, clips, pretrain, folder / name
                )
                continue
            front_end = parse(FrontEnd, wanted["features"], "features")
            trained = paths.data("encoders", dataset)
            parts = building.load_parts(wanted["encoders"], front_end, trained)
            building.build_blend(wanted["blend"], parts, packed, clips, pretrain, folder / name)


if __name__ == "__main__":
    run(main)
