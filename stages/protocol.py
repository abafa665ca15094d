"""Stage `protocol`: steps from the authors' protocol to ours."""

from pipeline import paths
from pipeline.command import run
from pipeline.experiment import method_of
from pipeline.params import Params
from pipeline.trials import trials_of

from foac.core.storage.files import write_json
from foac.research.studies.protocol import ProtocolSettings, protocol_steps


def main(dataset: str) -> None:
    """Step from the authors' released protocol to ours on DATASET, one change at a time."""
    params = Params()
    trial = trials_of(params, dataset)["few_shot"]
    rows = protocol_steps(
        method_of(params, "aifp"), trial, params.block("protocol", ProtocolSettings)
    )
    write_json(paths.results(dataset, "protocol.json"), rows)


if __name__ == "__main__":
    run(main)
