"""Reading a user's manifest: a CSV of `path,label` with optional `group` and `split`."""

import csv
import io
import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path

from foac.core.errors import FoacError
from foac.core.names import as_path, clean_name
from foac.core.text import read_text

MAX_BYTES = 200_000_000
_SIDES = {"": "", "base": "base", "train": "base", "novel": "novel", "test": "novel"}
_COLUMNS = ("path", "label", "group", "split")
_TITLE_LINES = 10  # how far down the header may be


@dataclass(frozen=True)
class Entry:
    path: Path
    label: str
    group: str = ""
    side: str = ""


def read_manifest(manifest: Path) -> list[Entry]:
    """The manifest's rows. Relative paths start from its folder."""
    text = read_text(manifest, MAX_BYTES, "manifest", "'CSV UTF-8'")
    lines = io.StringIO(text, newline="").readlines()
    header_at, delimiter, header = _find_header(manifest, lines)
    reader = csv.reader(lines[header_at + 1 :], delimiter=delimiter, skipinitialspace=True)
    entries = []
    try:
        for cells in reader:
            where = f"{manifest}, line {header_at + 1 + reader.line_num}"
            if any(cell.strip() for cell in cells) and _column_names(cells) != header:
                entries.append(_entry(manifest.parent, header, cells, where))
    except csv.Error as error:
        raise FoacError(f"{manifest}, line {header_at + 1 + reader.line_num}: {error}") from None
    if not entries:
        raise FoacError(f"{manifest}: has a header but no clips")
    if len({bool(entry.side) for entry in entries}) > 1:
        raise FoacError(f"{manifest}: the column `split` is filled in some rows only")
    return entries


def _column_names(cells: list[str]) -> list[str]:
    return [clean_name(cell).lower() for cell in cells]


def _find_header(manifest: Path, lines: list[str]) -> tuple[int, str, list[str]]:
    for index, line in enumerate(lines[:_TITLE_LINES]):
        for delimiter in ",;\t|":
            cells = csv.reader([line[:10_000]], delimiter=delimiter, skipinitialspace=True)
            header = _column_names(next(cells, []))
            if "path" in header and "label" in header:
                for column in _COLUMNS:
                    if header.count(column) > 1:
                        raise FoacError(f"{manifest}: has two columns named `{column}`")
                return index, delimiter, header
    raise FoacError(f"{manifest}: needs a header with the columns `path` and `label`")


def _entry(folder: Path, header: list[str], cells: list[str], where: str) -> Entry:
    if any(cell.strip() for cell in cells[len(header) :]):
        raise FoacError(
            f"{where}: has {len(cells)} cells, the header {len(header)}. "
            "Put quotes around a name that holds the separator"
        )
    row = dict.fromkeys(_COLUMNS, "") | dict(zip(header, cells, strict=False))
    for column in _COLUMNS:
        if re.search(r"[\r\n\0]", row[column].strip()):
            raise FoacError(f"{where}: the {column} holds a line break or NUL. Is a quote open?")
    for column in ("path", "label"):
        if not clean_name(row[column]):
            raise FoacError(f"{where}: the {column} is empty")
    side = clean_name(row["split"]).lower()
    if side not in _SIDES:
        raise FoacError(f"{where}: `split` is '{side}', but should be base or novel")
    path = _locate(folder, row["path"].strip())
    return Entry(path, clean_name(row["label"]), clean_name(row["group"]), _SIDES[side])


def _locate(folder: Path, written: str) -> Path:
    """The path as written or, if only that exists, as another system would spell it."""
    spellings = [written, written.replace("\\", "/")]
    spellings += [unicodedata.normalize(form, spellings[1]) for form in ("NFC", "NFD")]
    paths = [folder / as_path(spelling) for spelling in spellings]
    return next((path for path in paths if path.exists()), paths[0])
