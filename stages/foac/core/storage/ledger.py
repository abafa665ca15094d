"""Remembers what a scan wrote, so that only its own unchanged outputs are replaced.

Each output has an entry in the hidden folder beside it, with a hash of its content.
"""

import itertools
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from foac.core.names import shown_name
from foac.core.progress import warn
from foac.core.storage.copies import content_digest, keep_if_different, numbered
from foac.core.storage.files import (
    draft_of,
    fingerprint,
    publish,
    read_json,
    require_replaceable,
    write_json,
)

STATE_FOLDER = ".finished"
FORMAT_VERSION = 1


def is_changed(path: Path) -> bool:
    """Whether foac wrote it, and someone has changed it since."""
    digest = _entry(path)[0]
    return bool(digest) and path.exists() and content_digest(path) != digest


def is_unchanged(path: Path) -> bool:
    """With no entry, an output is neither changed nor unchanged: foac can't tell."""
    digest = _entry(path)[0]
    return bool(digest) and path.exists() and content_digest(path) == digest


def recording_of(path: Path) -> str:
    """The path of the recording that the output was made from, if that is known."""
    return _entry(path)[1]


def disown(path: Path) -> None:
    """So that it is kept beside the output that next takes its name."""
    if is_unchanged(path):
        _entry_path(path).unlink()


@contextmanager
def owned(target: Path, recording: str = "", is_merged: bool = False) -> Iterator[Path]:
    """Yield a path to write a file or folder to. It becomes `target`, if nobody has changed that.

    A `target` with no entry is kept beside the new one. So is a changed one, if `is_merged` says
    that the new one takes the changes in.
    """
    with draft_of(target) as draft:
        yield draft
        names = (numbered(target, "new", number) for number in itertools.count(1))
        place = next(
            path for path in itertools.chain([target], names) if is_merged or not is_changed(path)
        )
        if place != target:
            warn(f"{target}: has been changed, so it is left alone. The new one is {place.name}")
        require_replaceable(place)
        if not is_unchanged(place):
            keep_if_different(place, draft)
        entry = {"sha256": content_digest(draft), "recording": recording}
        _entry_path(place).unlink(missing_ok=True)  # a run that dies here leaves no wrong entry
        publish(draft, place)
        write_json(_entry_path(place), {"format_version": FORMAT_VERSION} | entry)


def _entry_path(path: Path) -> Path:
    name = unicodedata.normalize("NFC", shown_name(path.name))
    return path.parent / STATE_FOLDER / f"{fingerprint(name)}.written"


def _entry(path: Path) -> tuple[str, str]:
    with suppress(OSError, ValueError, TypeError, KeyError):
        stored = read_json(_entry_path(path))
        return str(stored["sha256"]), str(stored["recording"])
    return "", ""
