"""Stage `protocol`: steps from the authors' protocol to ours."""

from pipeline import paths
from pipeline.checkpoints import checkpoints
from pipeline.command import run
from pipeline.experiment import method_of
from pipeline.params import Params
from pipeline.trials import trials_of

from foac.core.storage.files import write_json
from foac.research.studies.protocol import protocol_steps


def main(dataset: str) -> None:
    """Step from the authors' released protocol to ours on DATASET, one change at a time."""
    params = Params()
    ends = [method_of(params, name) for name in ("aifp_released", "aifp")]
    with checkpoints(params, "protocol", dataset, "protocol", [s.entry() for s in ends]) as saved:
        rows = protocol_steps(ends[0], ends[1], trials_of(params, dataset, saved)["few_shot"])
        write_json(paths.results(dataset, "protocol.json"), rows)


if __name__ == "__main__":
    run(main)
