"""Reading a user's manifest: a CSV of `path,label` with optional `group` and `split`."""

import os
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from foac.core.delimited import find_header, read_rows, split_lines
from foac.core.errors import FoacError
from foac.core.names import as_path, clean_name
from foac.core.progress import warn
from foac.core.text import read_text

MAX_BYTES = 200_000_000
_SIDES = {"": "", "base": "base", "train": "base", "novel": "novel", "test": "novel"}
_COLUMNS = ("path", "label", "group", "split")
_TIME = re.compile(r"(start|begin|onset|offset|end|stop|from|to)(time)?(\b|_)")
Row = dict[str, str]  # by column


@dataclass(frozen=True)
class Entry:
    path: Path
    label: str
    group: str = ""
    side: str = ""


def read_manifest(manifest: Path) -> list[Entry]:
    """The manifest's rows. Relative paths start from its folder."""
    rows = read_clip_rows(manifest, ("path", "label"))
    if times := [f"`{name}`" for name in rows[0] if _TIME.match(name)]:
        warn(f"{manifest}: {' and '.join(times)} can't be used here, so whole files are read")
    return [
        Entry(_locate(manifest.parent, row["path"]), row["label"], row["group"], row["side"])
        for row in rows
    ]


def read_clip_rows(manifest: Path, required: tuple[str, ...]) -> list[Row]:
    text = read_text(manifest, MAX_BYTES, "manifest", "'CSV UTF-8'")
    lines = split_lines(text)
    if not (header := find_header(lines, lambda cells: set(required) <= set(_names(cells)))):
        columns = f"column{'s' * (len(required) > 1)} `{'` and `'.join(required)}`"
        raise FoacError(f"{manifest}: needs a header with the {columns}")
    names = _names(header.cells)
    for column in _COLUMNS:
        if names.count(column) > 1:
            raise FoacError(f"{manifest}: has two columns named `{column}`")
    rows = (
        (where, dict(zip(names, cells, strict=True)))
        for where, cells in read_rows(manifest, lines, header)
    )
    return clean_rows(manifest, rows, required)


def clean_rows(
    source: Path, rows: Iterable[tuple[str, Row]], required: tuple[str, ...]
) -> list[Row]:
    """Each with a `path`, a `label`, a `group` and a `side`. `rows` say where each one stands."""
    cleaned = [_clean(cells, where, required) for where, cells in rows]
    if not cleaned:
        raise FoacError(f"{source}: has a header but no clips")
    if len({bool(row["side"]) for row in cleaned}) > 1:
        raise FoacError(f"{source}: the column `split` is filled in some rows only")
    return cleaned


def _names(cells: list[str]) -> list[str]:
    return [clean_name(cell).lower() for cell in cells]


def _clean(cells: Row, where: str, required: tuple[str, ...]) -> Row:
    row = dict.fromkeys(_COLUMNS, "") | cells
    for column in _COLUMNS:
        if re.search(r"[\r\n\0]", row[column].strip()):
            raise FoacError(f"{where}: the {column} holds a line break or NUL. Is a quote open?")
    for column in required:
        if not clean_name(row[column]):
            raise FoacError(f"{where}: the {column} is empty")
    side = clean_name(row["split"]).lower()
    if side not in _SIDES:
        raise FoacError(f"{where}: `split` is '{side}', but should be base or novel")
    names = {column: clean_name(row[column]) for column in ("label", "group")}
    return row | names | {"path": row["path"].strip(), "side": _SIDES[side]}


def _locate(folder: Path, written: str) -> Path:
    """The path as written or, if only that exists, as another system would spell it."""
    spellings = [written, written.replace("\\", "/")]
    spellings += [unicodedata.normalize(form, spellings[1]) for form in ("NFC", "NFD")]
    paths = [folder / as_path(spelling) for spelling in spellings]
    return next(filter(os.path.exists, paths), paths[0])  # it never raises, unlike `Path.exists`
