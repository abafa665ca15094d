"""Enters the recordings that a folder's tables and hidden files tell of into a new store."""

import os
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import PurePosixPath
from typing import Any

import numpy as np
import pandas as pd

from foac.audio.formats.chunks import Chunks
from foac.audio.formats.metadata import read_metadata
from foac.audio.inputs import AudioInput
from foac.audio.recordings import AudioError
from foac.core.escaping import as_written
from foac.core.names import as_path, clean_name
from foac.core.progress import progress
from foac.monitoring.detector.recordings import Reading
from foac.monitoring.labels.own_tables import parsed
from foac.monitoring.survey.migration.hidden_files import Hidden, stored_path
from foac.monitoring.survey.scanning.recording import meter
from foac.monitoring.survey.store import recordings
from foac.monitoring.survey.store.database import Store
from foac.monitoring.survey.store.locating import identity_of, places_of
from foac.monitoring.survey.store.recording_table import (
    LEFT_OUT,
    OK,
    REPLACED,
    TOP,
    recording_table,
)
from foac.monitoring.survey.store.verdicts import is_same_name
from foac.monitoring.survey.tables.files import read_clock


@dataclass
class Told:
    """What is told of one name. Each part may be empty."""

    name: str
    entry: dict[str, Any] = field(default_factory=dict)
    record: dict[str, Any] = field(default_factory=dict)
    row: dict[str, Any] = field(default_factory=dict)  # in the table of files
    where: str = ""  # that row
    source: AudioInput | None = None  # if its audio is at hand
    reading: Reading = field(default_factory=Reading)
    number: int = 0  # in the store

    def known(self, key: str) -> Any:
        return self.entry.get(key) or self.record.get(key)

    @property
    def status(self) -> str:
        return str(self.row.get("status") or OK).lower()


def told_of(hidden: Hidden, files: pd.DataFrame | None, listed: list[str]) -> list[Told]:
    """`listed` has the names in the table of events, which count if nothing else names any."""
    records = {record["recording"]: record for record in hidden.records}
    entries = hidden.entries or ([] if hidden.is_shared else hidden.records)
    told = {
        (name := entry["names"][-1].strip()): Told(name, entry, records.pop(entry["recording"], {}))
        for entry in entries
    }
    # A scan that was stopped had finished these.
    for record in () if hidden.is_shared else records.values():
        told.setdefault(name := record["names"][-1].strip(), Told(name, record=record))
    current = {old.strip(): name for name, one in told.items() for old in one.known("names")}
    current |= {name: name for name in told}
    if files is not None:
        files = files.assign(seconds=parsed(files[["seconds"]], ["seconds"]).seconds)
        for where, row in files.to_dict("index").items():
            name = current.get(written := as_written(row["file"]), written)
            one = told.setdefault(name, Told(name))
            one.row, one.where = row, str(where)
    for name in listed if files is None and not hidden.entries else ():
        told.setdefault(name := current.get(name, name), Told(name))
    order = {name: place for place, name in enumerate(dict.fromkeys(listed))}
    return sorted(told.values(), key=lambda one: order.get(one.name, len(order)))


def enter_recordings(store: Store, told: list[Told]) -> None:
    """Copies become one. That needs their samples, so all audio that is at hand is decoded once."""
    for one in progress(told, "reading", unit="file"):
        if one.status.startswith((OK, TOP, LEFT_OUT)):
            _find_audio(store, one)
    samples = {one.known("sha256"): one.reading.samples for one in told if one.source}
    groups = defaultdict[Any, list[Told]](list)
    for one in told:
        sha256 = one.known("sha256") if one.source or one.record.get("events") else None
        is_alone = recordings.is_dead(one.reading) or not sha256
        groups[(one.name,) if is_alone else samples.get(sha256, sha256)].append(one)
    for group in groups.values():
        _enter(store, sorted(group, key=lambda one: (not one.source, len(one.name))))
    table = recording_table(store)
    for one in told:
        if one.row:
            _correct(store, one, table.loc[one.number])


def _find_audio(store: Store, one: Told) -> None:
    paths = [as_path(path) for path in [one.known("recording")] if path]
    for path in filter(os.path.isfile, [*paths, *places_of(store, one.name)]):
        how = {key: one.entry.get(key) for key in ("channel", "time_pattern")}
        source = AudioInput(one.name, path, **how)
        with suppress(AudioError):
            if one.known("sha256") in (None, sha256 := source.content_digest()):
                one.reading, one.source = meter(source, False, Reading()), source
                one.record = one.record | {"sha256": sha256}
                return


def _path_of(store: Store, one: Told) -> str:
    if one.source or not one.known("recording"):
        places = places_of(store, stored_path(one.name))
        there = next(filter(os.path.lexists, places), places[0])
        return (one.source or AudioInput(one.name, there)).full_path
    return stored_path(one.known("recording"))


def _enter(store: Store, group: list[Told]) -> None:
    one, path = group[0], _path_of(store, group[0])
    values = {"name": one.name, "path": path, "arrival": None, "channel": one.entry.get("channel")}
    values |= recordings.clock_of(
        one.source.metadata() if one.source else read_metadata(PurePosixPath(path), Chunks())
    )
    if recordings.is_dead(one.reading):
        values["status"] = recordings.DEAD
    elif not one.status.startswith((OK, TOP, LEFT_OUT, REPLACED)) and not one.record:
        values["status"] = one.row["status"]
    else:
        slowed, seconds = one.entry.get("slowed", 1), one.row.get("seconds", np.nan)
        seconds = one.record["seconds"] / slowed if one.record.get("seconds") else seconds
        values |= {"sha256": one.known("sha256"), "slowed": slowed, "seconds": seconds}
        values |= {"is_left_out": one.status == LEFT_OUT, "is_replaced": one.status == REPLACED}
    number = store.put("recordings", **values)
    if one.source and "status" not in values:
        recordings.describe(store, number, one.reading, one.source.metadata().slowed, False)
    for copy in group:
        copy.number = number
        for name in copy.known("names") or [copy.name]:
            store.put("names", name=name, recording=number)
        if sha256 := copy.known("sha256"):
            identity = copy.source and identity_of(copy.source)
            file = {"path": _path_of(store, copy), "identity": identity, "sha256": sha256}
            store.put("files", **file, recording=number)


def _correct(store: Store, one: Told, own: pd.Series) -> None:
    """A site or a time in the table that no release would have put there is the user's."""
    site, values = clean_name(as_written(one.row["site"])), dict[str, Any]()
    paths = {own.path, _path_of(store, one), stored_path(one.known("recording") or own.path)}
    folders = [clean_name(PurePosixPath(path).parent.as_posix()) for path in paths]
    is_usual = any(f"/{folder}".endswith(f"/{site}") for folder in folders)
    if site not in ("", "NA") and not (is_usual or is_same_name(own.site, site)):
        values["given_site"] = site
    named = recordings.clock_of(read_metadata(PurePosixPath(one.name), Chunks())).get("started_s")
    usual = pd.Series([own.started_s, own.own_clock_s, named], dtype=float).dropna().tolist()
    clock_s = read_clock(one.row["clock_time"], one.where, *usual[:1])
    if clock_s is not None and not np.isclose(usual, clock_s, rtol=0, atol=0.002).any():
        values["given_clock_s"] = clock_s
    if values:
        store.update("recordings", one.number, **values)
