"""Knows a recording by its samples, wherever its file goes and whatever that is called."""

import itertools
import json
import os
from typing import Any

from foac.audio.formats.metadata import Metadata
from foac.audio.inputs import AudioInput
from foac.audio.samples import ALL_DEAD
from foac.audio.site_folders import site_folder
from foac.core.names import as_path
from foac.monitoring.detector.recordings import Reading
from foac.monitoring.detector.seams import seconds_of
from foac.monitoring.survey.store.database import Store
from foac.monitoring.survey.store.locating import bytes_digest, holds

WAITING, DEAD, FAILED = "not scanned", "dead", "failed"  # a failure's status goes on with its cause


def register(store: Store, sources: list[AudioInput]) -> None:
    """Before a scan, so that a summary can name what it did not reach.

    A file that had no audio to search is forgotten once it is deleted, or seems to have moved.
    """
    names, by_name = {s.audio.name for s in sources}, {s.name: s.full_path for s in sources}
    for row in store.run("SELECT * FROM recordings WHERE status NOT NULL"):
        path, new = as_path(row["path"]), by_name.get(row["name"], row["path"])
        is_copied = new != row["path"] and site_folder(new).name == site_folder(row["path"]).name
        is_stale = row["status"] == WAITING or path.name in names or os.path.isdir(path.parent)
        if is_copied and _at(store, new) is None:  # with the whole project
            store.update("recordings", row["id"], path=new)
        elif is_stale and not os.path.lexists(path):
            store.run("DELETE FROM recordings WHERE id = ?", row["id"])
    known = {
        row[0] for row in store.run("SELECT path FROM files UNION SELECT path FROM recordings")
    }
    for source in sources:
        is_file = os.path.lexists(source.audio) and not os.path.isdir(source.audio)
        if is_file and source.full_path not in known:
            _add(store, source)


def _add(store: Store, source: AudioInput) -> int:
    name = _free_name(store, source, None)
    return store.put(
        "recordings",
        name=name,
        path=source.full_path,
        status=WAITING,
        **clock_of(source.metadata()),
    )


def clock_of(metadata: Metadata) -> dict[str, Any]:
    """The columns that say when it began. None, if its file doesn't say."""
    if (start := metadata.started_at) is None:
        return {}
    offset = start.utcoffset()
    return {
        "started_s": seconds_of(start),
        "zone_s": None if offset is None else offset.total_seconds(),
    }


def refuse(store: Store, source: AudioInput, status: str) -> None:
    """A recording that was scanned before stays as it is."""
    if (row := _at(store, source.full_path)) and row["status"]:
        store.update(
            "recordings", row["id"], status=status, name=_free_name(store, source, row["id"])
        )


def paths_of(store: Store) -> dict[int, str]:
    return dict(map(tuple, store.run("SELECT id, path FROM recordings")))


def recognise(store: Store, source: AudioInput, identity: str | None) -> tuple[str, int | None]:
    """The hash of a file's bytes, and the recording that is known to have those.

    A file that is known to be dead has no hash.
    """
    row = store.one("SELECT * FROM files WHERE path = ?", source.full_path)
    if row and identity and row["identity"] == (identity if row["sha256"] else _dead_key(source)):
        return row["sha256"], row["recording"]
    if identity is None:
        source.open_file()  # it says why this is no file
    sha256 = bytes_digest(source.audio, identity)
    row = store.one(
        "SELECT id FROM recordings WHERE sha256 = ?1 "
        "OR id IN (SELECT recording FROM files WHERE sha256 = ?1) ORDER BY name = ?2 DESC",
        *(sha256, source.name),
    )
    return sha256, row and row[0]


def by_samples(store: Store, source: AudioInput, digest: str | None) -> int | None:
    """Failing that, one of this name that only a table has told of."""
    if row := store.one("SELECT id FROM recordings WHERE samples = ?", digest):
        return int(row[0])
    row = store.one(
        "SELECT id FROM recordings WHERE (path = ? OR name = ?) "
        "AND +sha256 IS NULL AND status IS NULL",  # with the plus, it goes by the other indexes
        source.full_path,
        source.name,
    )
    return row and row[0]


def converted(store: Store, source: AudioInput, seconds: float | None) -> int | None:
    """One that went unread, if this file is as long and has its path or name, suffix aside."""
    for column, own in ("path", source.full_path), ("name", source.name):
        stem = own.rpartition(".")[0]
        for row in store.run(
            f"SELECT * FROM recordings WHERE {column} BETWEEN ? AND ? AND +samples IS NULL",
            *(f"{stem}.", f"{stem}/"),
        ):
            is_named = row[column] != own and row[column].rpartition(".")[0] == stem
            is_as_long = row["seconds"] and abs(row["seconds"] - (seconds or 0)) < 0.1
            if is_named and is_as_long and not as_path(row["path"]).exists():
                return int(row["id"])
    return None


def place(
    store: Store, source: AudioInput, identity: str | None, sha256: str, recording: int | None
) -> int:
    """Enters that this file holds a recording, or with None a new one. Returns its number.

    A recording stays where it was for as long as it is there, so a copy doesn't move it.
    """
    path, there = source.full_path, _at(store, source.full_path)
    if there and there["id"] != recording:
        if not there["status"]:
            names = (f"{there['name']} (replaced {number})" for number in itertools.count(1))
            name = next(name for name in names if _holder(store, name) is None)
            store.update("recordings", there["id"], is_replaced=1, name=name)
        elif recording is None:
            recording = there["id"]
        else:
            store.run("DELETE FROM recordings WHERE id = ?", there["id"])
    row = store.one("SELECT * FROM recordings WHERE id = ?", recording or _add(store, source))
    seen = store.one("SELECT * FROM files WHERE path = ?", path)
    if is_changed := tuple(seen or ()) != (path, identity, sha256, row["id"]):
        store.put("files", path=path, identity=identity, sha256=sha256, recording=row["id"])
    has_moved, name = row["path"] != path, _free_name(store, source, row["id"])
    if has_moved and row["name"] != source.name and holds(store, as_path(row["path"]), row["id"]):
        name = source.name if _holder(store, source.name) is None else path
    else:
        values = {"path": path, "name": name, "status": None, "is_replaced": 0}
        values |= {"sha256": row["sha256"] or sha256, "channel": source.channel}
        if has_moved:
            values |= {"arrival": row["arrival"] or "moved", "moved_from": row["path"]}
        if has_moved or source.time_pattern or (is_changed and row["started_s"] is None):
            values |= clock_of(source.metadata())
        store.update("recordings", row["id"], **values)
    if not store.one("SELECT 1 FROM names WHERE name = ? AND recording = ?", name, row["id"]):
        store.put("names", name=name, recording=row["id"])
    return int(row["id"])


def merge(store: Store, recording: int, digest: str | None) -> int:
    """One that was marked before it was read may turn out to have another's samples."""
    twin = store.one("SELECT id FROM recordings WHERE samples = ? AND id != ?", digest, recording)
    if twin is None or is_described(store, recording):
        return recording
    for table in ("verdicts", "stretches", "remarks", "files", "names"):
        store.run(f"UPDATE {table} SET recording = ? WHERE recording = ?", twin[0], recording)
    store.run("DELETE FROM recordings WHERE id = ?", recording)
    return int(twin[0])


def describe(
    store: Store, recording: int, reading: Reading, slowed: float, real_speed: bool
) -> None:
    """Enters what a whole reading of it has shown."""
    store.update(
        "recordings",
        recording,
        samples=reading.samples,
        seconds=(reading.seconds or 0) / (1 if real_speed else slowed),
        rate_hz=reading.rate_hz,
        slowed=slowed,
        dead=json.dumps(reading.dead),
    )


def set_dead(store: Store, source: AudioInput, identity: str | None, recording: int | None) -> None:
    """`recording` is one that an earlier release took this file for."""
    if recording := recording or by_samples(store, source, None):
        place(store, source, identity, "", recording)
        for table in ("searches", "scans", "files"):
            store.run(f"DELETE FROM {table} WHERE recording = ?", recording)
        store.update("recordings", recording, status=DEAD, sha256=None, samples=None)
    refuse(store, source, DEAD)
    if (row := _at(store, source.full_path)) and row["status"]:
        # With no hash, no other file is taken for it.
        store.put(
            "files",
            path=source.full_path,
            identity=_dead_key(source),
            sha256="",
            recording=row["id"],
        )


def _dead_key(source: AudioInput) -> str:
    """Another channel may be alive."""
    return f"{source.identity()} dead"


def is_described(store: Store, recording: int) -> bool:
    return store.one("SELECT rate_hz FROM recordings WHERE id = ?", recording)[0] is not None


def is_dead(reading: Reading) -> bool:
    """Dead files of one length all have the same samples, so they are no recordings."""
    return reading.dead == ALL_DEAD


def _at(store: Store, path: str) -> Any:
    return store.one("SELECT * FROM recordings WHERE path = ? AND NOT is_replaced", path)


def _holder(store: Store, name: str) -> int | None:
    row = store.one("SELECT id FROM recordings WHERE name = ?", name)
    return row and row[0]


def _free_name(store: Store, source: AudioInput, recording: int | None) -> str:
    """Its name as given or, if that stands for another recording, its full path."""
    names = (f"{source.full_path} ({number})" for number in itertools.count(2))
    names_in_turn = itertools.chain([source.name, source.full_path], names)
    return next(name for name in names_in_turn if _holder(store, name) in (None, recording))
