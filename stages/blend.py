"""Stage `blend`: fits the blend of encoders that a method reads."""

from pathlib import Path
from typing import Any

from pipeline import paths
from pipeline.command import run
from pipeline.params import Params

from foac.core.storage.files import atomic_folder, read_json, write_json


def main(dataset: str, method: str) -> None:
    """If METHOD reads a blend, fit that to DATASET's base classes, and embed its clips."""
    plan = read_json(paths.needed("fingerprints", "blends", f"{method}.json"))
    with atomic_folder(paths.data("blends", dataset, method)) as folder:
        write_json(folder / "name.json", plan.get("name"))
        cost = _fit(plan, dataset, folder / plan["name"]) if plan else {}
    write_json(paths.results(dataset, "blend", f"{method}.json"), cost)


def _fit(plan: dict[str, Any], dataset: str, folder: Path) -> dict[str, float]:
    """Returns what the blend costs a clip."""
    # Imported only now, since they import torch.
    from foac.audio.logmel import FrontEnd
    from foac.core.compute.arrays import open_rows
    from foac.core.settings import parse
    from foac.core.tables import read_table
    from foac.encoders.storage import load_encoder
    from foac.research.datasets.precomputed import holds_embeddings
    from foac.research.embeddings.blending import building
    from foac.research.embeddings.cost import encoder_cost
    from foac.research.pretraining.settings import PretrainSettings

    packed = open_rows(paths.needed("audio", dataset, "audio.npy"))
    clips = read_table(paths.needed("splits", dataset, "clips.csv"))
    pretrain = Params().block("pretrain", PretrainSettings)
    if holds_embeddings(packed):
        building.build_precomputed_blend(plan["blend"], packed, clips, pretrain, folder)
    else:
        front_end = parse(FrontEnd, plan["features"], "features")
        parts = building.load_parts(plan["encoders"], front_end, paths.data("encoders", dataset))
        building.build_blend(plan["blend"], parts, packed, clips, pretrain, folder)
    return encoder_cost(load_encoder(folder / "encoder.safetensors"), packed)


if __name__ == "__main__":
    run(main)
