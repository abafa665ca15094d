"""Stage `ablate`."""

from foac.core.files import write_json
from foac.core.progress import progress
from foac.experiments.ablation import AblationSettings, ablation_cases
from foac.experiments.trials import cell
from pipeline import paths
from pipeline.command import run
from pipeline.episodes import shapes_of
from pipeline.experiment import recipe_of, trial_of
from pipeline.params import Params


def main(dataset: str) -> None:
    """Train and score the eight cases of the paper's Table XI on DATASET."""
    params = Params()
    cases = ablation_cases(recipe_of(params, "aifp"), params.block("grid.ablate", AblationSettings))
    trials = {setting: trial_of(params, dataset, setting) for setting in shapes_of(params)}
    results = {
        case: {setting: cell(trial, recipe) for setting, trial in trials.items()}
        for case, recipe in progress(cases.items(), "ablation", unit="case")
    }
    write_json(paths.results(dataset, "ablate.json"), results)


if __name__ == "__main__":
    run(main)
