"""Writing files so that nothing half-written passes for complete."""

import errno
import functools
import hashlib
import json
import os
import platform
import re
import shutil
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import psutil

from foac.core.errors import FoacError

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_DRAFT = re.compile(r"\..*\.(?:(\w+)-)?(\d{1,9})\.partial", re.DOTALL)  # its machine and process
_ABANDONED_S = 86_400  # for a draft from another machine, whose processes can't be seen


def remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)


@contextmanager
def draft_of(target: Path) -> Iterator[Path]:
    """Yield a hidden path beside `target`, and remove it after. A failed write names `target`."""
    draft = _hidden(target, "")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        _clear_drafts_once(target.parent)
        remove(draft)
        yield draft
    except OSError as error:
        is_ours = str(error.filename).startswith(str(draft))
        if is_ours or (error.filename is None and error.errno in _NO_ROOM):
            raise OSError(error.errno, error.strerror, str(target)) from None
        raise
    finally:
        with suppress(OSError):
            remove(draft)


def publish(draft: Path, target: Path) -> None:
    """Put a finished file or folder in `target`'s place."""
    if not draft.is_dir() and os.access(draft, os.W_OK):
        with draft.open("r+b") as file:
            os.fsync(file.fileno())  # or a power cut could leave the new name on an empty file
    if not (os.path.lexists(target) and (target.is_dir() or draft.is_dir())):
        _replace(draft, target)
        return
    remove(old := _hidden(target, ".old"))
    target.rename(old)  # so that no half-removed folder has the name
    draft.rename(target)
    remove(old)


def require_replaceable(*paths: Path) -> None:
    """Before files are written that belong together. On Windows an open file can't be replaced."""
    for path in filter(os.path.isfile, paths):
        _replace(path, path)


def _replace(source: Path, target: Path) -> None:
    try:
        source.replace(target)
    except PermissionError as error:
        advice = "If a program such as Excel has it open, close it and run the command again"
        raise OSError(error.errno, f"can't be replaced. {advice}", str(target)) from None


def _hidden(target: Path, mark: str) -> Path:
    name = f"{target.name[:40]}.{fingerprint(target.name, threading.get_ident())[:6]}"
    return target.with_name(f".{name}{mark}.{_machine()}-{os.getpid()}.partial")


def _machine() -> str:
    return fingerprint(platform.node())[:6]


def clear_drafts(folder: Path) -> None:
    """Remove what killed runs left."""
    for path in folder.glob(".*.partial"):
        if found := _DRAFT.fullmatch(path.name):
            with suppress(OSError):  # it may be gone already, or another user's
                if found[1] in (None, _machine()):
                    is_dead = not _is_running(int(found[2]))
                else:
                    is_dead = time.time() - path.lstat().st_mtime > _ABANDONED_S
                if is_dead:
                    remove(path)


def _is_running(pid: int) -> bool:
    """A killed run's workers may linger as zombies."""
    with suppress(psutil.Error):
        return bool(psutil.Process(pid).status() != psutil.STATUS_ZOMBIE)
    return bool(psutil.pid_exists(pid))


_clear_drafts_once = functools.cache(clear_drafts)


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
def atomic(target: Path) -> Iterator[Path]:
    """Yield a path to write a file or folder to. It becomes `target` if the block succeeds."""
    with draft_of(target) as draft:
        yield draft
        publish(draft, target)


@contextmanager
def atomic_folder(target: Path) -> Iterator[Path]:
    with atomic(target) as draft:
        draft.mkdir()
        yield draft


def write_text(path: Path, text: str) -> None:
    with atomic(path) as draft:
        draft.write_text(text, encoding="utf-8", newline="\n")


def write_json(path: Path, value: Any) -> None:
    write_text(path, json.dumps(value, indent=2, ensure_ascii=False) + "\n")


def read_json(path: Path) -> Any:
    return json.loads(path.read_text(encoding="utf-8"))


def file_digest(path: Path, algorithm: str = "sha256") -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, algorithm).hexdigest()


def fingerprint(*parts: Any) -> str:
    """A short hash of values that JSON can hold, the same in every process."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:16]
