"""Reading a table that a user saved. Encodings are recognised by their mark, never guessed."""

import codecs
from pathlib import Path

from foac.core.errors import FoacError


def read_text(path: Path, max_bytes: int, kind: str, save_as: str) -> str:
    if path.stat().st_size > max_bytes:
        raise FoacError(f"{path}: a {kind} may have at most {max_bytes // 10**6} MB")
    data = path.read_bytes()
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return data.decode("utf-16" if wide else "utf-8-sig").rstrip("\x1a")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise FoacError(f"{path}, line {line}: not UTF-8. Save it as {save_as}") from None
