"""Drawing episodes. The same pool, spec and seed give the same episodes to every method."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

_GROUP_TRIES = 20
_FEWEST_CLASSES = 3  # two known, and one unknown


@dataclass(frozen=True)
class EpisodeSpec:
    way: int  # known classes
    shot: int  # support clips of each known class
    open_way: int  # unknown classes
    queries: int  # query clips of each class, known or not

    @property
    def classes(self) -> int:
        return self.way + self.open_way


def describe_change(old: EpisodeSpec, new: EpisodeSpec) -> str:
    """The params to set for `new`, as words. Empty if there are none."""
    changes = []
    if (new.way, new.open_way) != (old.way, old.open_way):
        equal = new.way == new.open_way
        changes.append(
            f"way = open_way = {new.way}"
            if equal
            else f"way {new.way} with open_way {new.open_way}"
        )
    if (new.shot, new.queries) != (old.shot, old.queries):
        changes.append(f"shot {new.shot} with queries {new.queries}")
    return " and ".join(changes)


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

    def scarce(self, spec: EpisodeSpec) -> dict[str, str]:
        """The classes with too few clips for such episodes, and what each has."""
        return {
            name: clips.describe()
            for name, clips in zip(self.names, self._classes, strict=True)
            if clips.most_queries(spec.shot) < spec.queries
        }

    def causes(self, spec: EpisodeSpec) -> list[str]:
        """Every reason why such episodes can't be drawn."""
        causes = []
        if len(self.names) < spec.classes:
            causes.append(
                f"way {spec.way} + open_way {spec.open_way} needs {spec.classes} {self.kind} "
                f"classes, but there are {len(self.names)}"
            )
        if short := [f"'{name}' has {clips}" for name, clips in self.scarce(spec).items()]:
            more = f", and {len(short) - 5} more classes have too few" if len(short) > 5 else ""
            causes.append(
                f"shot {spec.shot} + queries {spec.queries} needs {spec.shot + spec.queries} clips "
                f"in each {self.kind} class, but {', '.join(short[:5])}{more}"
            )
        return causes

    def problem(self, spec: EpisodeSpec, training: "Pool | None" = None) -> str | None:
        """Why such episodes can't be drawn, and what would fit. None if they can.

        The `training` pool must give them too, with one query a class.
        """
        causes = self.causes(spec)
        # Its causes are named only if it still falls short once this pool's are mended.
        if training and training.causes(replace(self.fitting(spec) or spec, queries=1)):
            causes += training.causes(replace(spec, queries=1))
        if not causes:
            return None
        if fitting := self.fitting(spec, training):
            advice = f"{describe_change(spec, fitting)} would fit"
        elif min(len(self.names), len((training or self).names)) < _FEWEST_CLASSES:
            advice = (
                f"no episode has under {_FEWEST_CLASSES}: add classes, or change `base_classes`"
            )
        else:
            advice = "add clips, since no smaller episode would fit"
        return "; ".join([*causes, advice])

    def fitting(self, spec: EpisodeSpec, training: "Pool | None" = None) -> EpisodeSpec | None:
        """`spec`, made smaller where this pool or `training` needs it. None if no size fits."""
        pools = [self, training] if training else [self]
        if (classes := min(len(pool.names) for pool in pools)) < _FEWEST_CLASSES:
            return None
        if classes < spec.classes:
            spec = replace(spec, way=max(2, classes // 2), open_way=classes // 2)
        fewest_clips = min(len(clips.clips) for pool in pools for clips in pool._classes)
        for shot in range(min(spec.shot, fewest_clips), 0, -1):
            if all(pool.most_queries(shot) for pool in pools):
                return replace(spec, shot=shot, queries=min(spec.queries, self.most_queries(shot)))
        return None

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
            classes, clips = self._draw_classes(spec, rng)
            order = rng.permutation(len(answers))
            for shift in (0, spec.way) if conjugate else (0,):
                view = np.roll(clips, shift, axis=0)
                support, queries = view[: spec.way, : spec.shot], view[:, spec.shot :]
                shuffled = (queries.ravel()[order], answers[order])
                rows.append((support.ravel(), labels, *shuffled, np.roll(classes, shift)))
        return Episodes(*(np.stack(column) for column in zip(*rows, strict=True)))

    def overlapping(self, twins: Episodes, rng: np.random.Generator) -> Episodes:
        """With each twin's support drawn again, with no regard to its queries."""
        support, shot = twins.support.copy(), twins.support.shape[1] // twins.way
        for row, classes in zip(support[1::2], twins.classes[1::2, : twins.way], strict=True):
            row[:] = np.ravel([rng.choice(self._classes[c].clips, shot, False) for c in classes])
        return replace(twins, support=support)

    def _draw_classes(
        self, spec: EpisodeSpec, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """An episode's classes, known first, and a row for each: support clips, then queries."""
        classes = rng.choice(len(self.names), spec.classes, replace=False)
        clips = [self._classes[c].draw(spec.shot, spec.queries, rng) for c in classes]
        return classes, np.array(clips, int).reshape(-1, spec.shot + spec.queries)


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
