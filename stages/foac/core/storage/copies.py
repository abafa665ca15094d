"""Keeps an old output beside a new one."""

import itertools
import os
import shutil
from pathlib import Path

from foac.core.progress import say
from foac.core.storage.files import atomic, file_digest, fingerprint

_SYSTEM_FILES = (".DS_Store", "Thumbs.db", "desktop.ini")  # left by merely looking at a folder


def content_digest(path: Path) -> str:
    """Of a file, or of a folder's names and files."""
    if not path.is_dir():
        return file_digest(path)
    inside = sorted(p for p in path.iterdir() if p.name not in _SYSTEM_FILES)
    return fingerprint([(p.name, "link" if p.is_symlink() else content_digest(p)) for p in inside])


def numbered(target: Path, word: str, number: int) -> Path:
    """`birds.old1.foac`, or `night.new1.foac.labels.txt`: the ending stays."""
    stem, mark, rest = target.name.rpartition(".foac.")
    stem, ending = (stem, mark + rest) if mark else (target.stem, target.suffix)
    return target.with_name(f"{stem}.{word}{number}{ending}")


def free_old_name(target: Path) -> Path:
    names = (numbered(target, "old", number) for number in itertools.count(1))
    return next(path for path in names if not os.path.lexists(path))


def keep_old(target: Path) -> None:
    """A file is copied, so that it is never missing. A folder is moved."""
    kept = free_old_name(target)
    if target.is_dir():
        target.rename(kept)
    else:
        with atomic(kept) as draft:
            shutil.copy2(target, draft)
    say(f"The earlier {target} is kept as {kept}")


def keep_if_different(target: Path, draft: Path) -> None:
    if target.is_file() and not target.stat().st_size:  # a name that was only reserved
        return
    if target.exists() and content_digest(target) != content_digest(draft):
        keep_old(target)
