"""Readies a folder for writing, and lets one writer at a time into a file or a folder."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from foac.core.errors import FoacError
from foac.core.files import clear_drafts, draft_of, fingerprint
from foac.core.progress import say


def prepare_folder(folder: Path) -> None:
    """Before any work: check that it can be written to, and clear what killed runs left."""
    try:
        with draft_of(folder / "probe") as draft:
            draft.touch()
    except OSError as error:
        raise FoacError(
            f"{folder}: can't be written to ({error.strerror}). Choose another folder"
        ) from None
    clear_drafts(folder)


@contextmanager
def locked(target: Path) -> Iterator[None]:
    """Waits for any other writer. The system frees the lock when its process dies."""
    target = target.resolve()
    name = target.name if len(os.fsencode(target.name)) < 200 else fingerprint(target.name)
    lock = FileLock(target.with_name(f".{name}.lock"), is_singleton=True)
    try:
        lock.acquire(timeout=1)
    except Timeout:
        say(f"waiting for another run to finish with {target}")
        lock.acquire()
    try:
        yield
    finally:
        lock.release()
