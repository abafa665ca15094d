"""Is this the right file, and is there room for it?"""

import shutil
from pathlib import Path

from foac.core.errors import FoacError
from foac.core.storage.files import file_digest, read_json, write_json

CHECKSUM = r"^(sha256:[0-9a-fA-F]{64}|md5:[0-9a-fA-F]{32})$"
_REMEMBERED_BYTES = 50_000_000  # smaller files are simply hashed again
_SPARE_BYTES = 100_000_000


def require_space(folder: Path, needed_bytes: float, purpose: str) -> None:
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    free = shutil.disk_usage(existing).free
    if free < needed_bytes + _SPARE_BYTES:
        raise FoacError(
            f"{folder}: {purpose} needs {(needed_bytes + _SPARE_BYTES) / 1e9:.1f} GB, and "
            f"{free / 1e9:.1f} GB are free. Make room, or link .scratch to a larger disk"
        )


def mismatch(path: Path, checksum: str | None, size: int | None, memos: Path) -> str | None:
    """How the file differs from what is expected of it. Large files' hashes are kept in `memos`."""
    stat = path.stat()
    if size is not None and stat.st_size != size:
        return f"it has {stat.st_size} bytes, not {size}"
    if checksum is None:
        return None
    algorithm, expected = checksum.lower().split(":")
    memo = memos / f"{algorithm}-{stat.st_ino}-{stat.st_size}-{stat.st_mtime_ns}.json"
    found = read_json(memo) if memo.exists() else file_digest(path, algorithm)
    if stat.st_size > _REMEMBERED_BYTES:
        write_json(memo, found)
    return (
        None if found == expected else f"wrong checksum: its {algorithm} is {found}, not {expected}"
    )
