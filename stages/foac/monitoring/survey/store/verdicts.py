"""Gives verdicts and takes them back. A sound has one for each class."""

import unicodedata
from collections.abc import Collection
from dataclasses import asdict, dataclass, replace
from typing import Any

from foac.core.errors import FoacError
from foac.core.names import clean_name
from foac.monitoring.labels.events import is_same_sound
from foac.monitoring.survey.store.database import Store

_UNDONE = 0


@dataclass(frozen=True)
class Box:
    """A sound, as one class's."""

    recording: int
    label: str
    start_s: float
    end_s: float
    low_hz: float | None = None
    high_hz: float | None = None
    score: float | None = None


def new_step(store: Store, tab: str | None = None) -> int:
    """Verdicts of one step are undone together. Only a page's tab can undo its own."""
    return store.put("steps", tab=tab)


def standing(store: Store, box: Box) -> list[Any]:
    """The verdicts on this sound for its class."""
    rows = store.run(
        "SELECT * FROM verdicts WHERE label = ? AND recording = ? AND ended IS NULL",
        box.label,
        box.recording,
    )
    return _on_sound(rows, box)


def _on_sound(rows: list[Any], box: Box) -> list[Any]:
    span = box.start_s, box.end_s
    return [row for row in rows if is_same_sound((row["start_s"], row["end_s"]), span)]


def withdraw(store: Store, step: int, box: Box) -> None:
    for row in standing(store, box):
        store.update("verdicts", row["id"], ended=step)


def give(
    store: Store,
    step: int,
    box: Box,
    word: str,
    offered_as: str | None = None,
    is_edit: bool = False,
    is_drawn: bool = False,
) -> None:
    """A mark stays one if it is only said to be right again."""
    is_drawn |= word == "right" and any(row["is_drawn"] for row in standing(store, box))
    withdraw(store, step, box)
    more = {"offered_as": offered_as, "is_edit": is_edit, "is_drawn": is_drawn, "step": step}
    store.put("verdicts", **asdict(box), verdict=word, **more)


def set_stretch(store: Store, step: int, box: Box, is_marked: bool) -> None:
    """Says that every call of a class is marked in a span, or ends what was said within that."""
    where = "recording = ? AND label = ? AND start_s >= ? AND end_s <= ? AND ended IS NULL"
    values = {name: getattr(box, name) for name in ("recording", "label", "start_s", "end_s")}
    store.run(f"UPDATE stretches SET ended = ? WHERE {where}", step, *values.values())
    if is_marked:
        store.put("stretches", **values, step=step)


def answer(store: Store, step: int, box: Box, word: str, other: str | None = None) -> None:
    """A listener's answer, which also ends the class that an earlier one gave the sound instead.

    With `other`, the sound is right for that class, which need not be enrolled.
    """
    given = store.run(
        "SELECT * FROM verdicts WHERE recording = ? AND offered_as NOT NULL AND ended IS NULL",
        box.recording,
    )
    for row in _on_sound(given, box):
        if row["offered_as"] == box.label or row["start_s"] == box.start_s:
            store.update("verdicts", row["id"], ended=step)
    if other not in (None, box.label):
        instead = replace(box, label=str(other), score=None)
        if not any(row["verdict"] == "right" for row in standing(store, instead)):
            give(store, step, instead, "right", box.label)
    give(store, step, box, "right" if other == box.label else word)


def undo(store: Store, tab: str, others: Collection[str]) -> list[Box] | None:
    """Takes back the tab's last step, and returns the sounds that it judged.

    With none left, it is the last of any tab but `others`, which are open too. Returns None if all
    its sounds have been judged again elsewhere.
    """
    steps = store.run("SELECT * FROM steps WHERE tab NOT NULL ORDER BY tab = ? DESC, id DESC", tab)
    if (step := next((row["id"] for row in steps if row["tab"] not in others), None)) is None:
        raise FoacError("There is no verdict to undo")
    rows = store.run("SELECT * FROM verdicts WHERE step = ?", step)
    store.run("DELETE FROM steps WHERE id = ?", step)
    kept = [row for row in rows if row["ended"] not in (None, step)]  # judged again elsewhere
    for old in store.run("SELECT * FROM verdicts WHERE ended = ? AND step != ended", step):
        if not any(row["recording"] == old["recording"] for row in _on_sound(kept, box_of(old))):
            store.update("verdicts", old["id"], ended=None)
    undone = [row for row in rows if row["ended"] is None]
    for row in undone:
        store.update("verdicts", row["id"], ended=_UNDONE)
    store.run("UPDATE stretches SET ended = NULL WHERE ended = ?", step)
    store.run("UPDATE stretches SET ended = ? WHERE step = ? AND ended IS NULL", _UNDONE, step)
    return None if kept and not undone else list(map(box_of, undone))


def box_of(row: Any) -> Box:
    return Box(*(row[name] for name in ("recording", "label", "start_s", "end_s")))


def known_label(name: str, labels: Collection[str]) -> str:
    """The class that a typed name means, whatever its case. A spreadsheet makes 007 into 7."""
    name = clean_name(name)
    alike = (label for label in labels if is_same_name(_folded(label), _folded(name)))
    return name if name in labels else next(alike, name)


def _folded(name: str) -> str:
    return unicodedata.normalize("NFKC", name).casefold().rstrip(".")


def is_same_name(name: str, typed: str) -> bool:
    return typed == name or (name.isdecimal() and typed == (name.lstrip("0") or "0"))
