"""Saves a classifier or a model over an earlier one, without losing that."""

from collections.abc import Callable
from pathlib import Path

from foac.core.errors import FoacError
from foac.core.storage.copies import keep_if_different
from foac.core.storage.files import draft_of, file_digest, prepare_folder, publish
from foac.core.storage.locks import locked


def require_file_name(path: Path) -> None:
    """Before any work."""
    if path.exists() and not path.is_file():
        kind = "a folder" if path.is_dir() else "not a regular file"
        raise FoacError(f"{path}: is {kind}. Give the name of a file")
    prepare_folder((path.resolve() if path.is_symlink() else path).parent)


def store(
    path: Path, write: Callable[[Path], None], expected: str | None = None, keep: bool = False
) -> str:
    """Returns the new file's hash. `write` writes to the path that it is given.

    `expected` is the hash of the file that this one was made from. Any other file is kept, and
    with `keep` that one too.
    """
    require_file_name(path)
    path = path.resolve() if path.is_symlink() else path
    with draft_of(path) as draft:
        write(draft)
        digest = file_digest(draft)
        with locked(path):
            if expected is not None and path.exists() and file_digest(path) != expected:
                raise FoacError(
                    f"{path}: has been changed since it was read, so it is left alone. "
                    "Load it again, or save under another name"
                )
            if expected is None or keep:
                keep_if_different(path, draft)
            publish(draft, path)
    return digest
