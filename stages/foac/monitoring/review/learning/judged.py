"""Gathers verdicts by recording, from a survey or any table."""

import functools
import os
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from foac.audio.inputs import AudioInput
from foac.core.errors import FoacError
from foac.core.names import as_path
from foac.core.settings import suggest
from foac.core.storage.written import STORE_FILE
from foac.monitoring.classifier.model import Model
from foac.monitoring.detector.spectrogram import Band
from foac.monitoring.labels.verdicts import VERDICTS_FILE, Verdict, read_verdicts
from foac.monitoring.survey.opening import is_survey, open_survey
from foac.monitoring.survey.store.database import EVENTS_FILE, Store
from foac.monitoring.survey.store.locating import locate
from foac.monitoring.survey.tables.names import NOWHERE, Names
from foac.monitoring.survey.tables.syncing import synced
from foac.monitoring.survey.tables.verdicts import VERDICTS

Finders = tuple[Callable[[], AudioInput], Callable[[], str]]  # as `Judged` has them


@dataclass(frozen=True)
class Judged:
    """One recording."""

    name: str
    verdicts: list[Verdict]  # of two on one sound, the later holds
    source: Callable[[], AudioInput]
    sha256: Callable[[], str]  # by which classifiers know it
    # Only a survey knows the rest.
    bands_hz: dict[Verdict, Band] = field(default_factory=dict)
    marks: set[Verdict] = field(default_factory=set)  # those whose boxes the user made
    unclear: set[Verdict] = field(default_factory=set)  # they are `unsure`, yet no gap either
    stretches: list[Verdict] = field(default_factory=list)  # `right` if all is marked in one


@contextmanager
def judged_in(source: Path | pd.DataFrame, model: Model) -> Iterator[list[Judged]]:
    """A table in a survey's folder may also have classes that this classifier lacks."""
    if not (isinstance(source, Path) and (table := _survey_in(source.parent, model))):
        verdicts, classes = read_verdicts(source), model.support.classes
        for other in sorted({verdict.label for verdict in verdicts} - set(classes)):
            raise FoacError(f"verdicts: there is no class '{other}'. {suggest(other, classes)}")
        folder = source.parent if isinstance(source, Path) else Path()
        yield _by_file(verdicts, functools.partial(_named, folder))
        return
    with closing(open_survey(table)) as store:
        with synced(store):
            pass  # which takes in the edits to its tables
        if source.name == VERDICTS_FILE and source.is_file():
            VERDICTS.warn_of_strays(store)
            yield judged_in_survey(store)
            return
        names = Names(store)

        def finders(name: str) -> Finders:
            if (recording := names.find(name, str(source))) == NOWHERE:
                return _named(source.parent, name)
            return _in_survey(store, recording)

        yield _by_file(read_verdicts(source), finders)


def _survey_in(folder: Path, model: Model) -> Path | None:
    """Its table of events. Of several, it is one that has sought this classifier's classes."""
    others = [
        p.with_name(p.name.removesuffix(STORE_FILE) + "csv") for p in folder.glob(f"*.{STORE_FILE}")
    ]
    tables = list(filter(is_survey, [folder / EVENTS_FILE, *sorted(others)]))
    for table in tables if len(tables) > 1 else ():
        with closing(open_survey(table)) as store:
            if store.one("SELECT 1 FROM classes WHERE label = ?", model.support.classes[0]):
                return table
    return next(iter(tables), None)


def judged_in_survey(store: Store, label: str | None = None) -> list[Judged]:
    """A verdict that no longer stands comes first, as `unsure`, which takes it back."""
    judged: dict[int, Judged] = {}

    def rows_of(table: str) -> Iterator[tuple[Any, Judged, Verdict]]:
        for row in store.run(
            f"SELECT {table}.*, name FROM {table} JOIN recordings ON recordings.id = recording "
            f"WHERE label = coalesce(?, label) ORDER BY ended IS NULL, {table}.id",
            label,
        ):
            if (number := row["recording"]) not in judged:
                judged[number] = Judged(row["name"], [], *_in_survey(store, number))
            values = (row[name] for name in ("name", "start_s", "end_s", "label"))
            yield row, judged[number], Verdict._make([*values, "unsure"])

    for row, own, verdict in rows_of("verdicts"):
        if row["ended"] is None and not row["is_ignored"]:
            verdict = verdict._replace(verdict=row["verdict"])
        own.verdicts.append(verdict)
        if row["ended"] is None and verdict.verdict == "unsure":
            own.unclear.add(verdict)
        if verdict.verdict == "right" and row["is_drawn"]:
            own.marks.add(verdict)
        if row["low_hz"] is not None:
            own.bands_hz[verdict] = row["low_hz"], row["high_hz"]
    for row, own, stretch in rows_of("stretches"):
        own.stretches.append(stretch._replace(verdict="right") if row["ended"] is None else stretch)
    return list(judged.values())


def _by_file(verdicts: list[Verdict], finders: Callable[[str], Finders]) -> list[Judged]:
    by_file = defaultdict(list)
    for verdict in verdicts:
        by_file[verdict.file].append(verdict)
    return [Judged(name, own, *finders(name)) for name, own in by_file.items()]


def _in_survey(store: Store, recording: int) -> Finders:
    sha256 = store.one("SELECT sha256 FROM recordings WHERE id = ?", recording)[0]
    source = functools.partial(locate, store, recording)
    return source, lambda: sha256 or source().content_digest()


def _named(folder: Path, name: str) -> Finders:
    """A relative name serves from here, from the table's folder, and from above that."""
    places = [parent / as_path(name) for parent in (Path(), folder, folder.absolute().parent)]
    source = AudioInput(name, next(filter(os.path.isfile, places), places[0]))

    def sha256() -> str:
        source.open_file()  # refuses what is missing, or no audio
        return source.content_digest()

    return lambda: source, sha256
