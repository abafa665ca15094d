"""Makes a user's text safe for a spreadsheet, a terminal or a path."""

import re

from foac.core.storage.files import fingerprint

_RESERVED = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)  # on Windows
_NAME_BYTES = 100


def inert(text: str, quotes: bool = False) -> str:
    """With an apostrophe in front, if a spreadsheet would compute it.

    `quotes` is for files of tabs, where a quote in front opens a quoted field for many readers.
    """
    return f"'{text}" if _is_live(text.lstrip("'"), quotes) else text


def as_written(text: str, quotes: bool = False) -> str:
    """The reverse of `inert`."""
    return text[1:] if text.startswith("'") and _is_live(text.lstrip("'"), quotes) else text


def _is_live(text: str, quotes: bool) -> bool:
    return bool(re.match(r"[\t\r\n]|\s*[=+\-@＝＋－＠]", text)) or (quotes and text[:1] == '"')


def printable(text: str) -> str:
    return "".join(c if c.isprintable() or c == " " else "?" for c in text)


def file_name(text: str) -> str:
    """One harmless part of a path. A name that had to change gets a hash, to stay distinct."""
    safe = re.sub(r'[\x00-\x1f\x7f/\\:*?"<>|]', "_", text).strip(". ")
    safe = safe.encode()[:_NAME_BYTES].decode(errors="ignore")
    if safe == text and not _RESERVED.match(safe):
        return safe
    return f"{safe.replace('.', '_')}_{fingerprint(text)[:6]}"
