"""Finds each recording's place in a scan's folder: its earlier record, or a name that is free."""

import os
from collections import Counter, defaultdict
from pathlib import Path, PurePosixPath

from foac.audio.inputs import AudioInput
from foac.core.escaping import file_name
from foac.core.names import as_path, shown_name
from foac.core.storage.files import fingerprint
from foac.core.storage.ledger import STATE_FOLDER
from foac.monitoring.survey.folder.records import Record, read_record, record_path


def full_path(source: AudioInput) -> str:
    """Links to one file stay apart, since DVC and git-annex link equal files to one."""
    return shown_name(source.audio.parent.resolve() / source.audio.name)


def plain_stem(source: AudioInput, mirror: bool) -> str:
    """With `mirror`, it starts with the folder that the user named."""
    folders: tuple[str, ...] = ()
    if mirror:
        root = source.root or source.audio.parent
        top = root.resolve().name if root.name == ".." else root.name
        folders = (top, *source.audio.parent.relative_to(root).parts)
    names = [*(shown_name(name) for name in folders if name), Path(source.name).stem]
    return "/".join(map(file_name, names))


class Names:
    """The stems and the row names that are taken in a folder."""

    def __init__(self, folder: Path, stems: list[str], rows: list[str]) -> None:
        """`stems` are this scan's plain stems, and `rows` the files in the folder's table."""
        self._folder, self._counts = folder, Counter(stem.casefold() for stem in stems)
        self._stems: dict[tuple[str, str], str] = {}  # by recording and subfolder
        self._copies: dict[tuple[str, str], list[tuple[str, str]]] = defaultdict(list)
        self._owners: dict[str, str] = {}  # the recording that each row name stands for
        self._rows: dict[str, set[str]] = defaultdict(set)
        for name in rows:
            self._rows[file_name(Path(name).stem).casefold()].add(name)
        for path in sorted((folder / STATE_FOLDER).glob("*.json")):
            if (record := read_record(path)) and record.recording:
                self.enter(record)

    def enter(self, record: Record) -> None:
        subfolder = _subfolder(record.stem)
        self._stems[record.recording, subfolder] = record.stem
        self._copies[record.sha256, subfolder].append((record.recording, record.stem))
        self._owners[record.names[-1]] = record.recording

    def known(self, source: AudioInput, stem: str) -> Record | None:
        """The record of the recording at this path."""
        found = self._stems.get((path := full_path(source), _subfolder(stem)))
        record = self._record(found) if found else None
        return record if record and record.recording == path else None

    def moved(self, source: AudioInput, stem: str, content: str) -> Record | None:
        """The record of this file from before it was moved, or copied with the scan's folder."""
        for recording, found in self._copies.get((content, _subfolder(stem)), []):
            is_gone = not os.path.exists(as_path(recording))
            is_copy = self._owners.get(source.name) == recording
            if is_copy or (is_gone and Path(recording).name == Path(source.name).name):
                record = self._record(found)
                if record and record.recording == recording:
                    self._owners.pop(record.names[-1], None)
                    return record
        return None

    def free_stem(self, source: AudioInput, stem: str) -> tuple[str, Record | None]:
        """Recordings of one name are told apart by a hash of their paths.

        The record, if there is one, is of format version 1, which does not name its recording.
        """
        hashed, by_path = (f"{stem}_{fingerprint(n)[:6]}" for n in (source.name, full_path(source)))
        plain, second = self._record(stem), self._record(hashed)
        if second and not second.recording:
            return hashed, second
        rows = self._rows[stem.casefold()]
        is_anothers = plain and (plain.recording or (rows and source.name not in rows))
        if self._counts[stem.casefold()] == 1 and not is_anothers:
            return stem, plain
        return (by_path if second else hashed), None

    def row_name(self, source: AudioInput) -> str:
        """Its name as given or, if that stands for another recording, its full path."""
        path = full_path(source)
        return source.name if self._owners.get(source.name, path) == path else path

    def own_rows(self, record: Record) -> list[str]:
        """Its names, now and before, but for those that another recording has taken."""
        mine = record.recording
        return [name for name in record.names if self._owners.get(name, mine) == mine]

    def _record(self, stem: str) -> Record | None:
        return read_record(record_path(self._folder, stem))


def _subfolder(stem: str) -> str:
    return str(PurePosixPath(stem).parent)
