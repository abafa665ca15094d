"""Stage `protocol`."""

from foac.core.files import write_json
from foac.experiments.protocol import ProtocolSettings, protocol_steps
from pipeline import paths
from pipeline.command import run
from pipeline.experiment import recipe_of, trial_of
from pipeline.params import Params


def main(dataset: str) -> None:
    """Step from the authors' released protocol to ours on DATASET, one change at a time."""
    params = Params()
    trial = trial_of(params, dataset, "few_shot")
    rows = protocol_steps(
        recipe_of(params, "aifp"), trial, params.block("protocol", ProtocolSettings)
    )
    write_json(paths.results(dataset, "protocol.json"), rows)


if __name__ == "__main__":
    run(main)
