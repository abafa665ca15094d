"""A selection: one row of a table of events. And which selections are examples of a class."""

import enum
import re
from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from pathlib import Path

from foac.core.errors import FoacError
from foac.core.names import clean_name
from foac.core.progress import warn
from foac.core.settings import suggest

ONE_CLASS = "event"  # the class of a table with no labels


class Mark(enum.Enum):
    """Why a selection is no example."""

    BLANK = "have no label"
    UNKNOWN = "are marked as unknown"
    EMPTY = "are marked as empty"
    WRONG = "are marked as not correct"


_PLACEHOLDERS = {
    Mark.UNKNOWN: re.compile(r"unknown|unk|\?+|no ?id", re.IGNORECASE),
    Mark.EMPTY: re.compile(r"no[ _-]?call", re.IGNORECASE),  # BirdNET's row for a quiet file
}


@dataclass(frozen=True)
class Selection:
    where: str  # the file and line
    label: str | None  # None if its table has no column of labels
    start_s: float
    end_s: float  # infinite for a whole file
    band_hz: tuple[float, float] | None = None
    recording: str = ""  # as the table names it, if it does
    channel: int | None = None  # counted from 1; None is all, mixed
    group: str = ""
    mark: Mark | None = None  # from a column of verdicts
    as_played: bool = True  # times and band are a player's, which differ in some recorders' files
    is_unchecked: bool = False  # it has a detector's score, and no verdict


Tables = dict[Path, list[Selection]]


def chosen_classes(wanted: str | Iterable[str], found: Collection[str]) -> set[str]:
    """The classes that `wanted` names. Commas part names, unless a class's name holds them."""
    words = [clean_name(str(word)) for word in ([wanted] if isinstance(wanted, str) else wanted)]
    parts = [[word] if word in found else word.split(",") for word in words]
    if not (names := {clean_name(name) for part in parts for name in part} - {""}):
        raise FoacError("classes: names no class. Give names such as wren,robin")
    for name in sorted(names - set(found)):
        raise FoacError(f"classes: the examples have no class '{name}'. {suggest(name, found)}")
    return names


def in_channel(tables: Tables, channel: int | None) -> Tables:
    """As `--channel` has them. A table that names one channel alone was not drawn by channel."""
    if channel is None:
        return tables
    chosen = {}
    for path, selections in tables.items():
        if len({s.channel for s in selections} - {None}) > 1:
            selections = [s for s in selections if s.channel in (None, channel)]
        chosen[path] = [replace(s, channel=channel) for s in selections]
    return chosen


def usable(tables: Tables, classes: str | Iterable[str] | None = None) -> Tables:
    """The selections that are examples, each with a label. The others are counted in a warning."""
    named, wanted = _with_classes(tables, classes)
    for path, selections in tables.items():
        if selections and all(a is not b for a, b in zip(selections, named[path], strict=True)):
            warn(f"{path}: has no labels, so its selections are one class, '{ONE_CLASS}'")
    return {path: _usable_of(path, selections, wanted) for path, selections in named.items()}


def unnamed(tables: Tables, classes: str | Iterable[str] | None = None) -> Tables:
    """The selections that are unknown or blank, and so may be of any class. Labels are None."""
    named, wanted = _with_classes(tables, classes)

    def is_unnamed(s: Selection) -> bool:
        if wanted is not None and s.label in wanted:
            return s.mark is Mark.UNKNOWN
        is_left_out = wanted is not None and not _placeholder(s.label)
        return not is_left_out and (s.mark or _placeholder(s.label)) in (Mark.UNKNOWN, Mark.BLANK)

    return {
        path: [replace(s, label=None) for s in selections if is_unnamed(s)]
        for path, selections in named.items()
    }


def marked(tables: Tables, classes: Collection[str]) -> Tables:
    """Each selection with the label and the mark that enrolling `classes` would give it."""
    return {
        path: [
            s if s.mark or s.label in classes else replace(s, mark=_placeholder(s.label))
            for s in selections
        ]
        for path, selections in _with_labels(tables, classes).items()
    }


def _with_labels(tables: Tables, classes: Collection[str] = ()) -> Tables:
    """Tables with no labels get `ONE_CLASS`. The names in `classes` are no placeholders."""
    labels = {s.label for selections in tables.values() for s in selections}
    # A blank column of labels is unfinished work, if other tables have theirs filled in.
    has_labels = any(label in classes or not _placeholder(label) for label in labels)
    return {
        path: [
            replace(s, label=ONE_CLASS) if s.label is None or not (s.label or has_labels) else s
            for s in selections
        ]
        for path, selections in tables.items()
    }


def _with_classes(
    tables: Tables, classes: str | Iterable[str] | None
) -> tuple[Tables, set[str] | None]:
    """The tables with labels, and the classes asked for."""
    tables = _with_labels(tables)
    labels = {s.label for selections in tables.values() for s in selections if s.label}
    return tables, None if classes is None else chosen_classes(classes, labels)


def _usable_of(path: Path, selections: list[Selection], wanted: set[str] | None) -> list[Selection]:
    if wanted is None:
        marks = [s.mark or _placeholder(s.label) for s in selections]
    else:  # a class that is asked for by name is no placeholder
        selections = [s for s in selections if s.label in wanted]
        marks = [s.mark for s in selections]
    for mark, count in Counter(filter(None, marks)).items():
        warn(f"{path}: {count} of its {len(marks)} selections {mark.value}, and are left out")
    return [s for s, mark in zip(selections, marks, strict=True) if not mark]


def _placeholder(label: str | None) -> Mark | None:
    if not label:
        return Mark.BLANK
    return next((mark for mark, words in _PLACEHOLDERS.items() if words.fullmatch(label)), None)
