"""Stage `blend`."""

from foac.core.arrays import open_rows
from foac.core.files import atomic_folder, read_json, write_json
from foac.core.settings import parse
from foac.core.tables import read_table
from pipeline import paths
from pipeline.command import run


def main(dataset: str) -> None:
    """Fit the blends that the grid's methods use to DATASET's base classes, and embed its clips."""
    plan = read_json(paths.needed("blend_plan.json"))
    with atomic_folder(paths.data("blends", dataset)) as folder:
        write_json(folder / "plan.json", plan)
        for name, wanted in plan.items():
            # Imported here, so that a grid with no blend does not wait for torch.
            from foac.audio.logmel import FrontEnd
            from foac.encoders.blending.building import build_blend, load_parts

            front_end = parse(FrontEnd, wanted["features"], "features")
            parts = load_parts(wanted["encoders"], front_end, paths.data("encoders", dataset))
            windows = open_rows(paths.needed("audio", dataset, "audio.npy"))
            clips = read_table(paths.needed("splits", dataset, "clips.csv"))
            build_blend(wanted["blend"], parts, windows, clips, folder / name)


if __name__ == "__main__":
    run(main)
