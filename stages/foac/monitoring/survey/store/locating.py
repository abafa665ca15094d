"""Finds a file that holds a recording now."""

import functools
import os
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from foac.audio.inputs import AudioInput, file_input
from foac.audio.recordings import AudioError
from foac.core.names import as_path
from foac.monitoring.survey.store.database import Store


def identity_of(source: AudioInput) -> str | None:
    return replace(source, channel=None).identity()


@functools.lru_cache(maxsize=4_096)
def bytes_digest(path: Path, identity: str | None) -> str:
    return file_input(path).content_digest()


def locate(store: Store, recording: int) -> AudioInput:
    """A file that holds it now. A relative name serves from here, and from above the folder."""
    row = store.one("SELECT * FROM recordings WHERE id = ?", recording)
    copies = store.run("SELECT path FROM files WHERE recording = ?", recording)
    places = [as_path(path) for path in (row["path"], *(copy[0] for copy in copies))]
    for path in [*places, *places_of(store, row["name"])]:
        if holds(store, path, recording) if row["sha256"] else os.path.isfile(path):
            return AudioInput(row["name"], path, channel=row["channel"])
    cause = "has moved, or its disk is not connected"
    cause = "has changed since it was scanned" if os.path.isfile(places[0]) else cause
    advice = "Put it back, or scan it where it is now into the same folder. The verdicts are kept"
    raise AudioError(places[0], f"{cause}. {advice}")


def locate_with_next(store: Store, recording: int) -> list[AudioInput]:
    """Also the recording into which its last call may run on, if that is at hand."""
    sources = [locate(store, recording)]
    if following := store.one(
        "SELECT other.recording FROM scans JOIN seams ON first = scans.id "
        "JOIN scans AS other ON other.id = second WHERE scans.recording = ?",
        recording,
    ):
        with suppress(AudioError):
            sources.append(locate(store, following[0]))
    return sources


def places_of(store: Store, name: str) -> list[Path]:
    given = as_path(name)
    return [store.folder.absolute().parent / given, given.absolute(), store.folder / given]


def holds(store: Store, path: Path, recording: int) -> bool:
    if (identity := file_input(path).identity()) is None:
        return False
    known = store.run("SELECT identity, sha256 FROM files WHERE recording = ?", recording)
    return any(row[0] == identity for row in known) or any(
        row[1] == bytes_digest(path, identity) for row in known
    )
