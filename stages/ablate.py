"""Stage `ablate`: scores AIFP with and without each of its parts (Table XI)."""

from pipeline import paths
from pipeline.checkpoints import checkpoints
from pipeline.command import run
from pipeline.fingerprints import planned
from pipeline.params import Params

from foac.core.storage.files import write_json


def main(dataset: str) -> None:
    """Train and score the eight cases of the paper's Table XI on DATASET, if the ablation is on."""
    params, target = Params(), paths.results(dataset, "ablate.json")
    if not params["grid.ablate.enabled"]:
        write_json(target, {})
        return
    # Imported only now, since they import torch.
    from pipeline.experiment import method_of
    from pipeline.trials import trials_of

    from foac.research.studies.ablation import AblationSettings, ablation_cases, run_ablation

    aifp = method_of(params, "aifp")
    cases = ablation_cases(aifp, params.block("grid.ablate", AblationSettings))
    # The whole method is usually one of the grid's, and the report then takes its scores.
    evaluated = aifp if planned("experiments/ablate").get("aifp_is_evaluated") else None
    with checkpoints(
        params, "ablate", dataset, "ablate", [c.entry() for c in cases.values()]
    ) as saved:
        write_json(target, run_ablation(cases, trials_of(params, dataset, saved), evaluated))


if __name__ == "__main__":
    run(main)
