"""Stage `score_detector`: enrols and scans labelled recordings with the trained detector."""

import os
from pathlib import Path

from pipeline import paths
from pipeline.command import run
from pipeline.params import Params

from foac.core.storage.files import write_json
from foac.research.events.scoring import score_sets
from foac.research.events.settings import ScoringSettings
from foac.research.events.tasks import read_sets


def main() -> None:
    """Write the F-score of each set in the folder `score_detector.tasks`."""
    sets = read_sets(Path(Params().block("score_detector", ScoringSettings).tasks), [])
    os.environ["FOAC_DETECTOR"] = str(paths.needed("detector", "detector.safetensors"))
    write_json(Path("metrics", "events.json"), score_sets(sets))


if __name__ == "__main__":
    run(main)
