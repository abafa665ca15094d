"""Taking the needed files out of zip and tar archives."""

import gzip
import lzma
import shutil
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO

from foac.audio.folders import is_litter
from foac.core.errors import FoacError
from foac.core.progress import progress
from foac.core.storage.files import atomic_folder
from foac.research.datasets.remote.checks import require_space

SUFFIXES = (".zip", ".tar", ".tar.gz", ".tgz", ".tar.bz2", ".tar.xz")
_DAMAGE = (
    tarfile.TarError,
    zipfile.BadZipFile,
    gzip.BadGzipFile,
    zlib.error,
    lzma.LZMAError,
    EOFError,
)

# From the parts of a file's path to the name by which its dataset wants it, or None.
Wanted = Callable[[tuple[str, ...]], str | None]


def is_archive(name: str) -> bool:
    return name.lower().endswith(SUFFIXES)


def unpack(archive: Path, wanted: Wanted, target: Path) -> None:
    """Write each wanted member under its dataset's name for it. Links are never unpacked."""
    stem = archive.name.split(".")[0]  # some archives leave out the folder that they are named for
    try:
        with atomic_folder(target) as folder:
            for name, size, open_member in progress(
                _members(archive), f"unpacking {archive.name}", unit="file"
            ):
                parts = PurePosixPath(name.replace("\\", "/")).parts
                if any(map(is_litter, parts)) or not (key := wanted((stem, *parts))):
                    continue
                path = folder / key
                if not path.resolve().is_relative_to(folder.resolve()):
                    raise FoacError(f"{archive}: its file {name!r} would land outside {target}")
                require_space(folder, size, f"unpacking {archive.name}")
                path.parent.mkdir(parents=True, exist_ok=True)
                member = open_member()
                assert member is not None
                with member, path.open("wb") as file:
                    shutil.copyfileobj(member, file)
    except (*_DAMAGE, NotImplementedError, RuntimeError) as error:
        raise FoacError(
            f"{archive}: can't be unpacked ({error}). Remove it, or put a whole copy in its place"
        ) from None


def _members(archive: Path) -> Iterator[tuple[str, int, Callable[[], IO[bytes] | None]]]:
    """Each regular file's name, size and opener, in one pass."""
    if archive.name.lower().endswith(".zip"):
        with zipfile.ZipFile(archive) as zipped:
            for info in zipped.infolist():
                if not info.is_dir():
                    yield info.filename, info.file_size, partial(zipped.open, info)
    else:
        with tarfile.open(archive) as tar:
            for member in tar:
                if member.isfile():
                    yield member.name, member.size, partial(tar.extractfile, member)
