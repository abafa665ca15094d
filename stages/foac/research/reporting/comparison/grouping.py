"""Decides which runs may be averaged, so that a mean never hides a change of setting."""

import json
from collections import defaultdict

from foac.core.progress import warn
from foac.research.reporting.comparison.runs import Run

# Scores on other episodes measure something else, so they are never averaged.
_EPISODES = ("way", "shot", "open_way", "queries", "base_way", "unknown_from", "split")
SEEDS = ("seed", "split_seed")  # runs that differ only in these are repeats of one experiment
# These change no score that two runs share.
_IDLE = (*SEEDS, "presets", "report", "tune", "sweep", "protocol", "distributed", "download")
_IDLE_IN_GRID = (
    "datasets",
    "methods",
    "encoders",
    "studies",
    "protocol",
    "transfer",
    "exports",
    "tune",
)
_IDLE_KEYS = (*_IDLE, *(f"grid.{k}" for k in (*_IDLE_IN_GRID, "ingredients", "ablate", "sweep")))


def group_runs(runs: list[Run], were_named: bool) -> dict[str, list[Run]]:
    """By the settings that set a group apart. Only their episodes divide runs that were named."""
    keys = [key for key in differing_keys(runs) if key in _EPISODES or not were_named]
    groups: dict[str, list[Run]] = defaultdict(list)
    for run in runs:
        group = groups[", ".join(f"{key} = {_value(run, key)}" for key in keys)]
        if twin := next((other for other in group if _repeats(run, other)), None):
            warn(f"{run.name} is left out: it has the seed and the scores of {twin.name}")
        else:
            group.append(run)
    return dict(groups)


def differing_keys(runs: list[Run]) -> list[str]:
    """The settings that differ between runs, and can change a score that several of them have."""
    keys = dict.fromkeys(key for run in runs for key in run.settings)
    return [
        key
        for key in keys
        if not any(key == idle or key.startswith(f"{idle}.") for idle in _IDLE_KEYS)
        and len({_value(run, key) for run in runs if _reaches(key, run)}) > 1
    ]


def _reaches(key: str, run: Run) -> bool:
    block, name, *_ = *key.split("."), ""
    if block == "methods":
        return any(name in methods for methods in run.scores.values())
    return name in run.scores if block in ("datasets", "folders") else True


def _value(run: Run, key: str) -> str:
    value = run.settings.get(key)
    if key == "open_way":
        value = None if value == run.settings.get("way") else value
    if value is None or (key, value) == ("base_way", 0):
        return "default"
    return value if isinstance(value, str) else json.dumps(value, default=str)


def _repeats(run: Run, other: Run) -> bool:
    """The same run twice would shrink the deviation."""
    shared = [
        (cells, other.scores[dataset][method])
        for dataset, methods in run.scores.items()
        for method, cells in methods.items()
        if method in other.scores.get(dataset, {})
    ]
    has_no_more = len(shared) == sum(map(len, run.scores.values()))
    same_seed = all(run.settings.get(key) == other.settings.get(key) for key in SEEDS)
    return same_seed and has_no_more and all(ours == theirs for ours, theirs in shared)
