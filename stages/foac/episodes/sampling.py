"""Drawing episodes. The same pool, spec and seed give the same episodes to every method."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

_GROUP_TRIES = 20


@dataclass(frozen=True)
class EpisodeSpec:
    way: int  # known classes
    shot: int  # support clips of each known class
    open_way: int  # unknown classes
    queries: int  # query clips of each class, known or not

    @property
    def classes(self) -> int:
        return self.way + self.open_way


@dataclass(frozen=True)
class Episodes:
    """Indices into a pool's clips. The first axis of each array is the episode."""

    support: np.ndarray  # (episodes, way · shot)
    labels: np.ndarray  # of the support: 0 … way − 1
    queries: np.ndarray  # (episodes, classes · queries), shuffled
    answers: np.ndarray  # of the queries; `way` means unknown
    classes: np.ndarray  # (episodes, classes): the pool's classes that take part, known first

    def __len__(self) -> int:
        return len(self.support)

    def __getitem__(self, part: slice) -> "Episodes":
        return Episodes(*(getattr(self, field.name)[part] for field in fields(self)))

    @property
    def way(self) -> int:
        return int(self.labels.max()) + 1


class Pool:
    """The clips that episodes are drawn from. Classes are numbered in sorted order."""

    def __init__(self, labels: Sequence[str], groups: Sequence[str], kind: str) -> None:
        self.kind = kind  # "test" or "training", for messages
        members: dict[str, dict[str | int, list[int]]] = {}
        for index, (label, group) in enumerate(zip(labels, groups, strict=True)):
            members.setdefault(label, {}).setdefault(group or index, []).append(index)
        self.names = sorted(members)
        self._classes = [_Class(list(members[name].values())) for name in self.names]
        self._drawn: dict[tuple, Episodes] = {}

    def most_queries(self, shot: int) -> int:
        return min(clips.most_queries(shot) for clips in self._classes)

    def problem(self, spec: EpisodeSpec) -> str | None:
        """Why such episodes can't be drawn, and what would fit. None if they can."""
        count = len(self.names)
        if count < spec.classes:
            fits = (
                f"way = open_way = {count // 2} would fit"
                if count >= 4
                else "it needs more classes"
            )
            return (
                f"way {spec.way} + open_way {spec.open_way} needs {spec.classes} {self.kind} "
                f"classes, but there are {count}; {fits}"
            )
        short = [
            f"'{name}' has {clips.describe()}"
            for name, clips in zip(self.names, self._classes, strict=True)
            if clips.most_queries(spec.shot) < spec.queries
        ]
        if not short:
            return None
        more = f", and {len(short) - 5} more classes have too few" if len(short) > 5 else ""
        return (
            f"shot {spec.shot} + queries {spec.queries} needs {spec.shot + spec.queries} clips "
            f"in each {self.kind} class, but {', '.join(short[:5])}{more}; {self._fit(spec.shot)}"
        )

    def _fit(self, wanted_shot: int) -> str:
        most_clips = max(len(clips.clips) for clips in self._classes)
        for shot in range(min(wanted_shot, most_clips), 0, -1):
            if queries := self.most_queries(shot):
                return f"shot {shot} with queries {queries} would fit"
        return "add clips, or remove the class"

    def seeded(
        self, spec: EpisodeSpec, count: int, seed: int, stream: int, conjugate: bool = False
    ) -> Episodes:
        """`draw`'s episodes for one stream of a seed. They are drawn once, however many ask."""
        if (key := (spec, count, seed, stream, conjugate)) not in self._drawn:
            rng = np.random.default_rng([seed, stream])
            self._drawn[key] = self.draw(spec, count, rng, conjugate)
        return self._drawn[key]

    def draw(
        self, spec: EpisodeSpec, count: int, rng: np.random.Generator, conjugate: bool = False
    ) -> Episodes:
        """`count` episodes. With `conjugate` each is followed by its twin, the unknowns known."""
        labels = np.repeat(np.arange(spec.way), spec.shot)
        answers = np.repeat(np.arange(spec.classes).clip(max=spec.way), spec.queries)
        rows = []
        for _ in range(count):
            classes = rng.choice(len(self.names), spec.classes, replace=False)
            clips = np.stack([self._classes[c].draw(spec.shot, spec.queries, rng) for c in classes])
            order = rng.permutation(len(answers))
            for shift in (0, spec.way) if conjugate else (0,):
                view = np.roll(clips, shift, axis=0)
                support, queries = view[: spec.way, : spec.shot], view[:, spec.shot :]
                shuffled = (queries.ravel()[order], answers[order])
                rows.append((support.ravel(), labels, *shuffled, np.roll(classes, shift)))
        return Episodes(*(np.stack(column) for column in zip(*rows, strict=True)))


class _Class:
    """One class's clips. A group gives support clips or query clips, never both."""

    def __init__(self, groups: list[list[int]]) -> None:
        self.sizes = np.array([len(group) for group in groups])
        self.clips = np.concatenate(groups)
        self.group = np.repeat(np.arange(len(groups)), self.sizes)

    def describe(self) -> str:
        grouped = len(self.sizes) < len(self.clips)
        groups = f" in {len(self.sizes)} groups, which can't be divided" if grouped else ""
        return f"{len(self.clips)}{groups}"

    def most_queries(self, shot: int) -> int:
        groups = self._fewest_clips_for(shot, np.arange(len(self.sizes)))
        return int(len(self.clips) - self.sizes[groups].sum())

    def draw(self, shot: int, queries: int, rng: np.random.Generator) -> np.ndarray:
        """The support clips, followed by the query clips."""
        order = rng.permutation(len(self.clips))
        if len(self.sizes) == len(self.clips):
            return self.clips[order[: shot + queries]]
        taken = np.zeros(len(self.sizes), bool)
        taken[self.group[order[:shot]]] = True
        if self.sizes[~taken].sum() < queries:
            taken[:] = False
            taken[self._tight_groups(shot, queries, rng)] = True
        supports = taken[self.group[order]]
        return self.clips[np.concatenate([order[supports][:shot], order[~supports][:queries]])]

    def _tight_groups(self, shot: int, queries: int, rng: np.random.Generator) -> np.ndarray:
        """Support from as few groups as chance gives, or else from those that waste the least."""
        for _ in range(_GROUP_TRIES):
            order = rng.permutation(len(self.sizes))
            groups = order[: np.searchsorted(self.sizes[order].cumsum(), shot) + 1]
            if len(self.clips) - self.sizes[groups].sum() >= queries:
                return groups
        return self._fewest_clips_for(shot, order)

    def _fewest_clips_for(self, shot: int, order: np.ndarray) -> np.ndarray:
        """The groups with the smallest total of at least `shot` clips; all, if that is too few."""
        if shot >= len(self.clips):
            return order
        totals: dict[int, list[int]] = {0: []}
        seen: Counter[int] = Counter()
        for group, size in zip(order.tolist(), self.sizes[order].tolist(), strict=True):
            seen[size] += 1
            if seen[size] <= shot:  # more groups of one size add no new total
                for total, groups in list(totals.items()):
                    if total < shot:
                        totals.setdefault(total + size, [*groups, group])
        return np.array(totals[min(total for total in totals if total >= shot)])
