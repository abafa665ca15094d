"""Lets one writer at a time into a file or a folder."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from foac.core.errors import FoacError
from foac.core.progress import say
from foac.core.storage.files import fingerprint


@contextmanager
def locked(target: Path, waits: bool = True) -> Iterator[None]:
    """Waits for any other writer, or refuses. The system frees the lock when its process dies."""
    target = target.resolve()
    name = target.name if len(os.fsencode(target.name)) < 200 else fingerprint(target.name)
    lock = FileLock(target.with_name(f".{name}.lock"), is_singleton=True)
    try:
        lock.acquire(timeout=1)
    except Timeout:
        if not waits:
            raise FoacError(
                f"another command is changing {target.name}. Try again when that has finished"
            ) from None
        say(f"waiting for another run to finish with {target}")
        lock.acquire()
    try:
        yield
    finally:
        lock.release()
