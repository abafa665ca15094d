"""Reads a text file that a user saved: UTF-8, or UTF-16 with a byte-order mark."""

from pathlib import Path

import webencodings

from foac.core.errors import FoacError


def read_text(path: Path, max_bytes: int, kind: str, save_as: str) -> str:
    if path.stat().st_size > max_bytes:
        raise FoacError(f"{path}: a {kind} may have at most {max_bytes // 10**6} MB")
    try:
        text, _ = webencodings.decode(path.read_bytes(), "utf-8", errors="strict")
    except UnicodeDecodeError as error:
        line = error.object.count(b"\n", 0, error.start) + 1
        raise FoacError(f"{path}, line {line}: not UTF-8. Save it as {save_as}") from None
    return text.rstrip("\x1a")  # the end-of-file mark of old Windows programs


def read_start(path: Path) -> str:
    """The first lines, to tell what kind of file it is."""
    with path.open("rb") as file:
        return webencodings.decode(file.read(16_384), "utf-8")[0]
