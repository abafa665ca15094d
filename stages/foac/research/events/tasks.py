"""Reads few-shot detection tasks: given a few labelled events of a class, find the others.

A set is a folder of recordings with `events.csv` (file,start_s,end_s,label and perhaps
low_hz,high_hz) and `tasks.csv` (label,role,file,start_s,end_s; role is `examples` or `scan`). Or
it is as in DCASE's few-shot task: each recording has a CSV of its name, with Starttime, Endtime and
a column of POS and UNK. Its first five events are the examples.
"""

import math
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from foac.core.errors import FoacError
from foac.core.settings import suggest
from foac.monitoring.labels.own_tables import parsed, read_cells, table_text

_UNKNOWN = "Unknown"  # the label of a sound that nobody could name
_DCASE_SHOTS = 5
_BAND = "low_hz", "high_hz"
_NUMBERS = "start_s", "end_s", "starttime", "endtime", *_BAND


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
    tables = [
        t for t in root.glob("*/*.csv") if t.name == "tasks.csv" or t.with_suffix(".wav").is_file()
    ]
    if not (found := sorted({table.parent.name for table in tables})):
        raise FoacError(f"{root}: has no subfolder with a tasks.csv, or with DCASE's tables")
    for name in sorted(set(names) - set(found)):
        raise FoacError(f"{root}: has no set '{name}'. {suggest(name, found)}")
    return {name: _read_tasks(root / name) for name in found if name in (names or found)}


def read_task(root: Path, name: str, label: str) -> Task:
    if not (tasks := [task for task in read_sets(root, [name])[name] if task.label == label]):
        raise FoacError(f"{root / name}: has no task '{label}'")
    return tasks[0]


def first_example(task: Task) -> Task:
    """As people start. Its stretch ends midway to the next event, or a second on."""
    first = task.examples[0]
    if len(events := first.events) > 1:
        end_s, next_s = events.end_s.iloc[0], events.start_s.iloc[1]
        cut_s = min(end_s + min((next_s - end_s) / 2, 1), next_s) if next_s > end_s else next_s
        first = replace(first, end_s=cut_s, events=events[:1].assign(end_s=min(end_s, cut_s)))
    return replace(task, examples=[first])


def _dcase_task(table: Path) -> Task:
    rows = _read(table, "starttime", "endtime")
    rows = rows.rename(columns={"starttime": "start_s", "endtime": "end_s"}).sort_values("start_s")
    known, unknown = (
        rows[(rows == word).any(axis=1)][["start_s", "end_s"]] for word in ("POS", "UNK")
    )
    if len(known) <= _DCASE_SHOTS:
        raise FoacError(f"{table}: has {len(known)} rows with POS, and needs over {_DCASE_SHOTS}")
    audio, known = table.with_suffix(".wav"), known.assign(label="target")
    cut_s = float(known.end_s.iloc[_DCASE_SHOTS - 1])
    examples = Stretch(audio, 0, cut_s, known[:_DCASE_SHOTS], unknown)
    return Task(
        "target", [examples], [Stretch(audio, cut_s, math.inf, known[_DCASE_SHOTS:], unknown)]
    )


def _read_tasks(folder: Path) -> list[Task]:
    if not (folder / "tasks.csv").is_file():
        return [
            _dcase_task(t) for t in sorted(folder.glob("*.csv")) if t.with_suffix(".wav").is_file()
        ]
    columns = "file", "start_s", "end_s", "label"
    events, tasks = (
        _read(folder / "events.csv", *columns),
        _read(folder / "tasks.csv", *columns, "role"),
    )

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


def _read(path: Path, *columns: str) -> pd.DataFrame:
    cells = read_cells(path, table_text(path), list(columns), _BAND)[0]
    table = parsed(cells, [name for name in cells if name in _NUMBERS])
    for where in table.index[table[list(columns)].isna().any(axis=1)]:
        raise FoacError(f"{where}: a time is empty")
    return table
