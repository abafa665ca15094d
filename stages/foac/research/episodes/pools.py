"""The training and test pools of a split, and which episodes they can give."""

from dataclasses import replace
from functools import cached_property

import pandas as pd

from foac.research.datasets.roles import BASE, HELD_OUT, PSEUDO_NOVEL, TEST
from foac.research.episodes.mixed import FOREIGN, MixedPool
from foac.research.episodes.sampling import EpisodeSpec, Pool


class SplitPools:
    def __init__(
        self, clips: pd.DataFrame, base_way: int = 0, foreign: pd.DataFrame | None = None
    ) -> None:
        """In tests, `base_way` known classes are base classes, and unknown ones are `foreign`."""
        self.size, self.base_way, self.foreign = len(clips), base_way, foreign
        # Shared: meta-training reuses the base classes, whose numbers are then the banks' rows.
        self.shared = not (clips.role == PSEUDO_NOVEL).any()
        self.training_clips = clips[clips.role == (BASE if self.shared else PSEUDO_NOVEL)]
        roles = [TEST, HELD_OUT, BASE] if base_way else [TEST]
        self.test_clips = pd.concat(clips[clips.role == role] for role in roles)

    @property
    def is_mixed(self) -> bool:
        return bool(self.base_way) or self.foreign is not None

    @cached_property
    def tested_clips(self) -> pd.DataFrame:
        """What the test episodes index: `test_clips`, and then the foreign ones."""
        foreign = [] if self.foreign is None else [self.foreign.assign(role=FOREIGN)]
        return pd.concat([self.test_clips, *foreign], ignore_index=True)

    @cached_property
    def training(self) -> Pool:
        return Pool(
            self.training_clips.label.tolist(), self.training_clips.group.tolist(), "training"
        )

    @cached_property
    def test(self) -> Pool:
        if self.is_mixed:
            return MixedPool(self.tested_clips, self.base_way)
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
