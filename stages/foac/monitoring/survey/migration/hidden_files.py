"""Reads the hidden files in which format versions 1 to 3 kept a survey."""

import re
import unicodedata
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from foac.core.errors import FoacError
from foac.core.names import shown_name
from foac.core.progress import warn
from foac.core.storage.files import fingerprint, read_json
from foac.core.storage.written import STORE_FILE
from foac.monitoring.survey.store.database import EVENTS_FILE

HIDDEN_FOLDER = ".finished"
_LAST_VERSION = 3


@dataclass
class Hidden:
    """What is damaged is left out."""

    records: list[dict[str, Any]] = field(default_factory=list)  # each scanned recording's events
    entries: list[dict[str, Any]] = field(default_factory=list)  # the table's, with their `classes`
    written: dict[Path, dict[str, str]] = field(default_factory=dict)  # each output's hash
    is_shared: bool = False  # with another table, so that a record may be that one's
    paths: list[Path] = field(default_factory=list)  # of the files that the store replaces

    def remove(self) -> None:
        for path in self.paths:
            path.unlink(missing_ok=True)
        for folder in {path.parent for path in self.paths}:
            with suppress(OSError):
                (folder / ".scan.lock").unlink(missing_ok=True)
                folder.rmdir()


def read_hidden(table: Path) -> Hidden:
    """Records of version 1 don't name their recordings, so they say nothing, and stay."""
    folder, hidden = table.parent / HIDDEN_FOLDER, Hidden()
    if not folder.is_dir():
        return hidden
    index = folder / f"{fingerprint(shown_name(table.name))}.index"
    is_needed = any(path != index for path in folder.glob("*.index"))  # by another table
    hidden.is_shared = is_needed or any(table.parent.glob(f"*{STORE_FILE}"))
    if stored := _read(index):
        classes = stored["classes"]
        hidden.entries = [e | {"classes": classes[e["classifier"]]} for e in stored["recordings"]]
    elif index.exists():
        warn(f"{index}: is damaged, so what was sought where is known only in part")
    if index.exists() or table.name == EVENTS_FILE or table.exists():
        for path in sorted(folder.glob("*.json")):
            if (record := _read(path)) and record.get("recording"):
                hidden.records.append(record)
                hidden.paths.append(path)
        for output, path in _outputs(table.parent):
            if entry := _read(path):
                hidden.written[output] = entry
                hidden.paths.append(path)
        hidden.paths += [*folder.glob("*.candidates"), *folder.glob("*.written")]
    hidden.paths = [index] if is_needed else [index, *hidden.paths]
    return hidden


def _outputs(folder: Path) -> Iterator[tuple[Path, Path]]:
    """Each file that may be one, and where its entry would be. Not those of another survey."""
    for hidden in folder.rglob(HIDDEN_FOLDER):
        if hidden.parent == folder or not any(hidden.glob("*.json")):
            for path in hidden.parent.iterdir():
                name = unicodedata.normalize("NFC", shown_name(path.name))
                yield path, hidden / f"{fingerprint(name)}.written"


def _read(path: Path) -> dict[str, Any] | None:
    with suppress(OSError, ValueError, TypeError, AttributeError):
        stored = read_json(path)
        if stored.get("format_version", 1) > _LAST_VERSION:
            raise FoacError(f"{path}: was written by a newer foac. Upgrade, or use another folder")
        if stored.pop("checksum", None) in (None, fingerprint(stored)):
            return dict(stored)
    return None


def stored_path(path: str) -> str:
    """As the store has it, also if it is from Windows."""
    return path.replace("\\", "/") if re.match(r"[A-Za-z]:\\|\\\\", path) else path
