"""Reads few-shot detection tasks: given a few labelled events of a class, find the others.

A set is a folder of recordings with `events.csv` (file,start_s,end_s,label and perhaps
low_hz,high_hz) and `tasks.csv` (label,role,file,start_s,end_s; role is `examples` or `scan`).
"""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from foac.core.errors import FoacError
from foac.core.settings import suggest

_UNKNOWN = "Unknown"  # the label of a sound that nobody could name


@dataclass(frozen=True)
class Stretch:
    """Part of a recording. All times count from the recording's start."""

    path: Path
    start_s: float
    end_s: float
    events: pd.DataFrame  # of the task's class
    unknown: pd.DataFrame


@dataclass(frozen=True)
class Task:
    label: str
    examples: list[Stretch]
    scanned: list[Stretch]


def read_sets(root: Path, names: list[str]) -> dict[str, list[Task]]:
    """The named sets, or all."""
    if not (found := sorted(table.parent.name for table in root.glob("*/tasks.csv"))):
        raise FoacError(f"{root}: has no subfolder with a tasks.csv")
    for name in sorted(set(names) - set(found)):
        raise FoacError(f"{root}: has no set '{name}'. {suggest(name, found)}")
    return {name: _read_tasks(root / name) for name in found if name in (names or found)}


def read_task(root: Path, name: str, label: str) -> Task:
    if not (tasks := [task for task in read_sets(root, [name])[name] if task.label == label]):
        raise FoacError(f"{root / name}: has no task '{label}'")
    return tasks[0]


def _read_tasks(folder: Path) -> list[Task]:
    events, tasks = _read(folder / "events.csv"), _read(folder / "tasks.csv", "role")

    def stretches(rows: pd.DataFrame) -> list[Stretch]:
        found = []
        for row in rows.itertuples():
            within = events.start_s.between(row.start_s, row.end_s, inclusive="left")
            inside = events[within & (events.file == row.file)]
            inside = inside.assign(end_s=inside.end_s.clip(upper=row.end_s))
            own, unknown = (inside[inside.label == label] for label in (row.label, _UNKNOWN))
            found.append(Stretch(folder / row.file, row.start_s, row.end_s, own, unknown))
        return found

    return [
        Task(str(label), *(stretches(rows[rows.role == role]) for role in ("examples", "scan")))
        for label, rows in tasks.groupby("label")
    ]


def _read(path: Path, *more: str) -> pd.DataFrame:
    table = pd.read_csv(path, converters={"file": str, "label": str})
    for column in sorted({"file", "start_s", "end_s", "label", *more} - set(table)):
        raise FoacError(f"{path}: has no column `{column}`")
    return table
