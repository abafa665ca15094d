"""Knows which files foac wrote, so that it replaces only those that nobody has changed."""

import functools
import itertools
import os
import unicodedata
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

from foac.core.errors import FoacError
from foac.core.names import shown_name
from foac.core.progress import warn
from foac.core.storage.copies import content_digest, keep_if_different, numbered
from foac.core.storage.database import Database
from foac.core.storage.files import draft_of, prepare_folder, publish, require_replaceable

STORE_FILE = "survey.sqlite"
_ELSEWHERE = ".written.sqlite"  # in a folder of outputs that is no survey's
SCHEMA = """
CREATE TABLE IF NOT EXISTS outputs (
    name TEXT PRIMARY KEY,  -- from the database's folder
    sha256 TEXT NOT NULL,
    audio TEXT NOT NULL DEFAULT '',  -- the path of the recording that it was made from
    recording INTEGER,  -- in a survey, that recording
    variant TEXT  -- says what it was made from
)"""


def entry_of(database: Database, path: Path) -> Any:
    return database.one("SELECT * FROM outputs WHERE name = ?", name_in(database, path))


def name_in(database: Database, path: Path) -> str:
    name = path.absolute().relative_to(database.path.absolute().parent).as_posix()
    return unicodedata.normalize("NFC", shown_name(name))


@contextmanager
def owned(
    database: Database,
    target: Path,
    audio: str = "",
    recording: int | None = None,
    variant: str | None = None,
) -> Iterator[Path]:
    """Yield a path to write a file or folder to. It becomes `target`, if nobody has changed that.

    A `target` that foac doesn't know, or made from another recording, is kept beside the new one.
    """
    with draft_of(target) as draft:
        yield draft
        names = (numbered(target, "new", number) for number in itertools.count(1))
        for place in itertools.chain([target], names):
            if is_intact(entry := entry_of(database, place), place) is not False:
                break
        if place != target:
            warn(f"{target}: has been changed, so it is left alone. The new one is {place.name}")
        require_replaceable(place)
        if entry is None or entry["recording"] != recording:
            keep_if_different(place, draft)
        name, sha256 = name_in(database, place), content_digest(draft)
        # A run that dies between these steps leaves no wrong entry.
        database.run("DELETE FROM outputs WHERE name = ?", name)
        publish(draft, place)
        with database.transaction():
            database.put("outputs", name=name, sha256=sha256, audio=audio, recording=recording)
            database.run(
                "UPDATE outputs SET variant = ? WHERE name = ?", variant, name_in(database, target)
            )


@contextmanager
def outputs_in(folder: Path) -> Iterator[Database]:
    """For `owned`, in a folder that is no survey's."""
    prepare_folder(folder)
    with closing(Database(folder / _ELSEWHERE)) as database:
        database.run(SCHEMA)
        yield database


def is_changed(path: Path) -> bool:
    """Whether foac wrote it, and someone has changed it since."""
    return is_intact(_find_entry(path), path) is False


def is_unchanged(path: Path) -> bool:
    """A file that foac doesn't know is neither changed nor unchanged."""
    return is_intact(_find_entry(path), path) is True


def recording_of(path: Path) -> str:
    """The path of the recording that the output was made from, if that is known."""
    return entry["audio"] if (entry := _find_entry(path)) else ""


def is_intact(entry: Any, path: Path) -> bool | None:
    """Whether it is as foac wrote it. None if there is no entry, or no file."""
    return content_digest(path) == entry["sha256"] if entry and path.exists() else None


def _find_entry(path: Path) -> Any:
    """A recording's outputs may lie in subfolders."""
    for folder in path.absolute().parents[: None if ".foac." in path.name else 1]:
        with suppress(OSError, FoacError):
            for found in _databases(folder, folder.stat().st_mtime_ns):
                with closing(Database(found)) as database:
                    if entry := entry_of(database, path):
                        return entry
    return None


@functools.lru_cache(maxsize=256)
def _databases(folder: Path, changed_ns: int) -> list[Path]:
    with os.scandir(folder) as entries:
        return sorted(Path(e.path) for e in entries if e.name.endswith((STORE_FILE, _ELSEWHERE)))
