"""What a scan's folder knows of the recordings in one table of events, beyond the table itself."""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path

from foac.audio.inputs import AudioInput
from foac.core.errors import FoacError
from foac.core.names import as_path, shown_name
from foac.core.storage.files import fingerprint, read_json, write_json
from foac.core.storage.ledger import STATE_FOLDER

FORMAT_VERSION = 2  # version 1 has no `channel` or `time_pattern`
EVENTS_FILE = "events.csv"


@dataclass(frozen=True)
class Entry:
    """One recording's. Its fields' names are stored, so they never change."""

    recording: str  # its full path
    sha256: str
    size: int
    names: list[str]  # in the table, now and before; the last is current
    classifier: str  # equal for classifiers that give equal scores
    candidates: str = ""  # the name of their file
    slowed: float = 1.0  # the table's seconds in a second of the clock
    channel: int | None = None  # as the scan's options had them
    time_pattern: str | None = None


@dataclass
class Index:
    folder: Path
    entries: dict[str, Entry] = field(default_factory=dict)  # by current name
    classes: dict[str, list[str]] = field(default_factory=dict)  # by classifier

    def current_names(self) -> dict[str, str]:
        """For each name that a recording has had."""
        earlier = {old.strip(): name for name, e in self.entries.items() for old in e.names}
        return earlier | {name: name for name in self.entries}

    def candidates_path(self, entry: Entry) -> Path:
        return self.folder / STATE_FOLDER / Path(entry.candidates).name

    def source(self, name: str) -> AudioInput:
        """A recording, to be read as its scan read it."""
        found, entry = AudioInput(name, self.locate(name)), self.entries.get(name)
        if entry is None:
            return found
        return replace(found, channel=entry.channel, time_pattern=entry.time_pattern)

    def locate(self, name: str) -> Path:
        """Where a recording is. If it is nowhere, where it was.

        A relative name also serves from the working folder, and from above this one.
        """
        given, entry = as_path(name), self.entries.get(name)
        places = [given, self.folder / given, self.folder.absolute().parent / given]
        places = [as_path(entry.recording), *places] if entry else places
        for place in places:
            with suppress(OSError, ValueError):
                if place.is_file() and (entry is None or place.stat().st_size == entry.size):
                    return place
        return places[0]


def table_of(output: Path) -> Path:
    """The table of events that `scan -o` names."""
    return output if output.suffix.lower() == ".csv" else output / EVENTS_FILE


def index_path(table: Path) -> Path:
    return table.parent / STATE_FOLDER / f"{fingerprint(shown_name(table.name))}.index"


def read_index(table: Path) -> Index:
    """Empty if it is missing or damaged."""
    return _read(index_path(table), table.parent)


def read_indexes(folder: Path) -> list[Index]:
    """Of every table in the folder."""
    return [_read(path, folder) for path in sorted((folder / STATE_FOLDER).glob("*.index"))]


def _read(path: Path, folder: Path) -> Index:
    with suppress(OSError, ValueError, TypeError, KeyError, AttributeError):
        stored = read_json(path)
        if stored["format_version"] > FORMAT_VERSION:
            raise FoacError(f"{path}: was written by a newer foac. Upgrade, or use another folder")
        if stored.pop("checksum") == fingerprint(stored):
            entries = (Entry(**entry) for entry in stored["recordings"])
            return Index(folder, {e.names[-1].strip(): e for e in entries}, stored["classes"])
    return Index(folder)


def update_index(
    table: Path, new: list[Entry], classes: dict[str, list[str]], replaced: Collection[str]
) -> None:
    """Adds entries in place of those named in `replaced`, and removes their unused candidates."""
    old = read_index(table)
    entries = [e for e in old.entries.values() if e.names[-1] not in replaced] + new
    classes = old.classes | classes
    stored = {
        "format_version": FORMAT_VERSION,
        "recordings": list(map(asdict, entries)),
        "classes": {e.classifier: classes[e.classifier] for e in entries},
    }
    write_json(index_path(table), stored | {"checksum": fingerprint(stored)})
    used = {e.candidates for index in read_indexes(table.parent) for e in index.entries.values()}
    for entry in old.entries.values():
        if entry.candidates and entry.candidates not in used:
            old.candidates_path(entry).unlink(missing_ok=True)
