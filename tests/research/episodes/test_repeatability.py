"""Fresh processes agree, whatever their hash seed and the order in which files were made."""

import os
import subprocess
import sys

from common import ROOT, sound, write

PROGRAM = """
import sys
from pathlib import Path
import numpy as np
from foac.audio.class_folders import list_clips
from foac.research.datasets.splitting import SplitSettings, split_clips
from foac.research.episodes.pools import SplitPools
from foac.research.episodes.sampling import EpisodeSpec

clips = list_clips(Path(sys.argv[1]), Path(sys.argv[1], ".memo")).assign(part="")
clips["group"] = clips["clip"].str[-5]
split = split_clips(clips, SplitSettings(), dev=False, disjoint=False, published=False, name="x")
episodes = SplitPools(split.clips).test.draw(EpisodeSpec(2, 1, 2, 1), 5, np.random.default_rng(0))
print(split.clips.to_csv(), episodes)
"""


def test_splits_and_episodes_repeat(tmp_path):
    clips = [(kind, take) for kind in range(10) for take in range(6)]
    outputs = []
    for seed, order in (("1", clips), ("2", clips[::-1])):
        for kind, take in order:
            write(tmp_path / seed / f"kind{kind}/{take}.wav", sound(kind, take))
        environment = os.environ | {"PYTHONHASHSEED": seed, "PYTHONPATH": str(ROOT / "stages")}
        outputs.append(
            subprocess.check_output(
                [sys.executable, "-c", PROGRAM, tmp_path / seed], env=environment
            )
        )
    assert outputs[0] == outputs[1]
    assert b"test" in outputs[0]
