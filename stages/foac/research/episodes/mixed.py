"""Test episodes with base classes among the known, or with unknowns from another dataset."""

from dataclasses import replace

import numpy as np
import pandas as pd

from foac.research.datasets.roles import BASE, HELD_OUT, TEST
from foac.research.episodes.sampling import EpisodeSpec, Pool

FOREIGN = "foreign"  # the role of another dataset's test clips


class MixedPool(Pool):
    """The test classes, joined by those that can only be known or only be unknown.

    A base class's support clips are training clips, and its queries are held-out clips.
    """

    def __init__(self, clips: pd.DataFrame, base_way: int) -> None:
        """`clips` has a `label`, a `group` and a `role` for each clip. Test clips come first."""
        test = clips[clips.role == TEST]
        super().__init__(test.label.tolist(), test.group.tolist(), "test")
        self._base_way = base_way
        members = clips.groupby(["role", "label"]).indices
        self._trained, self._held_out, self._foreign = (
            {label: rows for (kind, label), rows in members.items() if kind == role}
            for role in (BASE, HELD_OUT, FOREIGN)
        )

    def problem(self, spec: EpisodeSpec, training: Pool | None = None) -> str | None:
        if self._base_way > spec.way:
            return f"base_way {self._base_way} is more than way {spec.way}"
        novel, causes = self._novel_part(spec), []
        if len(self.names) < novel.classes:
            causes.append(
                f"{novel.way} known and {novel.open_way} unknown classes must be test classes, "
                f"but there are {len(self.names)}"
            )
        elif novel.classes:
            causes += self.causes(novel)
        if (count := len(self._base_names(spec))) < self._base_way:
            causes.append(
                f"base_way {self._base_way} needs as many base classes with {spec.shot} clips in "
                f"training and {spec.queries} held out, but there are {count}"
            )
        names = self._foreign_names(spec)
        namesakes = min(spec.way, len(set(names) & {*self.names, *self._held_out}))
        if self._foreign and len(names) < spec.open_way + namesakes:
            causes.append(
                f"unknown_from needs {spec.open_way + namesakes} test classes of {spec.queries} "
                f"clips in that dataset, but there are {len(names)}"
            )
        if training and (short := training.causes(replace(spec, queries=1))):
            causes += short + ["fewer `queries` would leave more to train on"] * bool(
                self._held_out
            )
        return "; ".join(causes) or None

    def _novel_part(self, spec: EpisodeSpec) -> EpisodeSpec:
        open_way = 0 if self._foreign else spec.open_way
        return replace(spec, way=spec.way - self._base_way, open_way=open_way)

    def _base_names(self, spec: EpisodeSpec) -> list[str]:
        return sorted(
            name
            for name, held in self._held_out.items()
            if len(held) >= spec.queries and len(self._trained[name]) >= spec.shot
        )

    def _foreign_names(self, spec: EpisodeSpec) -> list[str]:
        return sorted(name for name, rows in self._foreign.items() if len(rows) >= spec.queries)

    def _draw_classes(
        self, spec: EpisodeSpec, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """Classes that are not test classes have the number −1."""

        def some(items: np.ndarray | list[str], count: int) -> list:
            return [items[i] for i in rng.choice(len(items), count, replace=False)]

        novel = self._novel_part(spec)
        numbers, novel_rows = super()._draw_classes(novel, rng)
        base = some(self._base_names(spec), self._base_way)
        base_rows = [
            some(self._trained[name], spec.shot) + some(self._held_out[name], spec.queries)
            for name in base
        ]
        # Another dataset's "dog" is no unknown sound where "dog" is known.
        known = {*base, *(self.names[number] for number in numbers[: novel.way])}
        others = [name for name in self._foreign_names(spec) if name not in known]
        foreign_rows = [
            [0] * spec.shot + some(self._foreign[name], spec.queries)  # its support is never read
            for name in some(others, spec.open_way - novel.open_way)
        ]
        classes = np.pad(numbers, (len(base_rows), len(foreign_rows)), constant_values=-1)
        return classes, np.array([*base_rows, *novel_rows, *foreign_rows])
