"""Stage `split`: gives each class its role."""

from pipeline import paths
from pipeline.command import run
from pipeline.params import Params

from foac.core.progress import warn
from foac.core.storage.files import atomic_folder, file_digest, read_json, write_json
from foac.core.tables import read_table, write_table
from foac.research.datasets.splitting import SplitSettings, split_clips


def main(dataset: str) -> None:
    """Decide which clips of DATASET pre-train, meta-train and test."""
    params = Params()
    about = read_json(paths.needed("audio", dataset, "about.json"))
    settings = params.block(f"datasets.{dataset}.split", SplitSettings)
    dev, disjoint = params["split"] == "dev", params["pseudo_novel"] == "disjoint"
    split = split_clips(
        read_table(paths.needed("audio", dataset, "clips.csv")),
        settings,
        dev=dev,
        disjoint=disjoint,
        published=about["published"],
        name=dataset,
        held_out=params["queries"] if params["base_way"] else 0,
        redraw=params["split_seed"],
    )
    for message in [
        *(f"{clip}: left out: {why}" for clip, why in split.left_out.items()),
        *split.remarks,
    ]:
        warn(f"{dataset}: {message}")
    about |= {"settings": settings.model_dump(), "dev": dev, "disjoint": disjoint}
    about["redraw"] = params["split_seed"]
    about["remarks"] += split.remarks
    about["left_out"] |= split.left_out
    with atomic_folder(paths.data("splits", dataset)) as folder:
        write_table(folder / "clips.csv", split.clips)
        write_json(folder / "about.json", about)
    # For a dataset that takes its unknown queries from this one. The first table hashes each clip.
    tables = (paths.data(kind, dataset, "clips.csv") for kind in ("audio", "splits"))
    write_json(paths.data("digests", dataset), [file_digest(table) for table in tables])


if __name__ == "__main__":
    run(main)
