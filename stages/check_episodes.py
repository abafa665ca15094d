"""Stage `check_episodes`."""

from foac.core.errors import FoacError
from foac.core.files import write_text
from foac.core.progress import warn
from foac.methods.registry import find_recipe
from pipeline import paths
from pipeline.command import run
from pipeline.episodes import roles_of, shapes_of
from pipeline.params import Params


def main() -> None:
    """Refuse an episode size that no dataset of the grid can give, before any training."""
    params = Params()
    roles = {dataset: roles_of(dataset) for dataset in params["grid.datasets"]}
    trains = any(find_recipe(m, params[f"methods.{m}"]).trains for m in params["grid.methods"])
    for setting, shape in reversed(shapes_of(params).items()):
        found = {dataset: pools.problem(shape, trains) for dataset, pools in roles.items()}
        problems = [f"{dataset}: {problem}" for dataset, problem in found.items() if problem]
        if len(problems) == len(roles):
            raise FoacError("no dataset can give these episodes.\n" + "\n".join(problems))
        for problem in problems:
            warn(f"{setting} is skipped on {problem}")
    write_text(paths.data("checks", "episodes"), "ok\n")


if __name__ == "__main__":
    run(main)
