"""Class and file names that mean the same on every system and in every locale."""

import os
import unicodedata
from pathlib import Path

from foac.core.errors import FoacError


def clean_name(name: str) -> str:
    """One spelling for names that look the same: composed accents, and single plain spaces."""
    return " ".join(unicodedata.normalize("NFC", name).replace("\u200b", "").split())


def as_text(name: str | Path) -> str:
    """A file's name as text. Bytes that the locale can't read are taken as UTF-8."""
    try:
        return str(name).encode(errors="surrogateescape").decode()
    except UnicodeError:
        raise FoacError(f"{str(name)!r}: its name is not valid text. Rename it") from None


def shown_name(name: str | Path) -> str:
    """As `as_text`, but a byte that is not UTF-8 is spelt out in hexadecimal."""
    return os.fsencode(name).decode(errors="backslashreplace")


def as_path(text: str) -> Path:
    """The reverse of `as_text`."""
    try:
        os.fsencode(text)
    except UnicodeEncodeError:
        return Path(os.fsdecode(text.encode()))
    return Path(text)
