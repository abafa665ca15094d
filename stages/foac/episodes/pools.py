"""The training and test pools of a split, and which episodes they can give."""

from dataclasses import replace
from functools import cached_property

import pandas as pd

from foac.datasets.roles import BASE, PSEUDO_NOVEL, TEST
from foac.episodes.sampling import EpisodeSpec, Pool


class SplitPools:
    def __init__(self, clips: pd.DataFrame) -> None:
        self.size = len(clips)
        # Shared: meta-training reuses the base classes, whose numbers are then the banks' rows.
        self.shared = not (clips.role == PSEUDO_NOVEL).any()
        self.training_clips = clips[clips.role == (BASE if self.shared else PSEUDO_NOVEL)]
        self.test_clips = clips[clips.role == TEST]

    @cached_property
    def training(self) -> Pool:
        return Pool(
            self.training_clips.label.tolist(), self.training_clips.group.tolist(), "training"
        )

    @cached_property
    def test(self) -> Pool:
        return Pool(self.test_clips.label.tolist(), self.test_clips.group.tolist(), "test")

    def problem(self, spec: EpisodeSpec, trains: bool) -> str | None:
        """Why a method can't be scored on such episodes. Training needs one query a class."""
        return self.test.problem(spec, self.training if trains else None)

    def fitting(self, spec: EpisodeSpec, trains: bool) -> EpisodeSpec | None:
        return self.test.fitting(spec, self.training if trains else None)

    def scarce(self, spec: EpisodeSpec, trains: bool) -> set[str]:
        """The classes with too few clips for their role."""
        training = self.training.scarce(replace(spec, queries=1)) if trains else {}
        return {*self.test.scarce(spec), *training}
