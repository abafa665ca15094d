"""Files that end in the SHA-256 of their content, so that damage is found before they are used."""

import hashlib
import io
import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from foac.core.storage.files import atomic

_SEAL_BYTES, _CHUNK_BYTES = 32, 1 << 20


@contextmanager
def write_sealed(path: Path) -> Iterator[Callable[[bytes], None]]:
    """Yields a function that adds content. The file appears only if the block succeeds."""
    digest = hashlib.sha256()
    with atomic(path) as draft, draft.open("wb") as file:

        def write(data: bytes) -> None:
            digest.update(data)
            file.write(data)

        yield write
        file.write(digest.digest())


@contextmanager
def open_sealed(path: Path) -> Iterator[tuple[BinaryIO, int]]:
    """The file and the size of its content. One that is missing or damaged is empty."""
    with ExitStack() as stack:
        found: tuple[BinaryIO, int] = io.BytesIO(), 0
        with suppress(OSError):
            if size := _checked_size(file := stack.enter_context(path.open("rb"))):
                found = file, size
            else:
                file.close()  # Windows can't replace an open file
        yield found


def _checked_size(file: BinaryIO) -> int:
    size, digest = os.fstat(file.fileno()).st_size - _SEAL_BYTES, hashlib.sha256()
    for start in range(0, size, _CHUNK_BYTES):
        digest.update(file.read(min(_CHUNK_BYTES, size - start)))
    is_whole = file.read() == digest.digest()
    file.seek(0)
    return size if is_whole else 0
