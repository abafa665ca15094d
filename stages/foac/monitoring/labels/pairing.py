"""Pairs each selection with its recording, in time that is linear in their numbers."""

import functools
import os
import re
from collections import defaultdict
from contextlib import suppress
from pathlib import Path

from foac.audio.folders import is_audio, survey_files
from foac.core.errors import FoacError
from foac.core.names import as_path, clean_name, shown_name
from foac.core.progress import warn
from foac.core.storage.written import recording_of
from foac.monitoring.labels.selections import Selection, Tables

_WORDS = r"(selections?|labels?|annotations?)"
_ENDING = re.compile(rf"(\.table\.\d+|\.foac|\.birdnet)?([._ -]{_WORDS}(\.table)?)?\.\w+$")
_OPENING = re.compile(rf"^{_WORDS}[._ -]+")
_UPLOADED = re.compile(r"^[0-9a-f]{8}-")  # what Label Studio puts before an upload's name
_ABOVE = 2  # folders above a table in which a relative path may start
Labelled = dict[Path, list[Selection]]
Parts = tuple[str, ...]


class Unpaired(FoacError):
    """A selection's recording is not found, or not told from another."""


def names_of(recording: Path) -> set[str]:
    return {_plain(shown_name(name)) for name in (recording.stem, recording.name)}


def recording_names(table: Path) -> list[str]:
    """What a table's name may say of its recording's, the likeliest first.

    `r.audacity.txt` and `r wren.txt` may be `r`'s. `r_2.txt` is another recording's.
    """
    name = _plain(shown_name(table.name))
    stem = _ENDING.sub("", name)
    cuts = [found.start() for found in re.finditer(r"\.|[_ -]+(?=[^\W\d_])", name)]
    return [stem, *(name[:cut] for cut in reversed(cuts)), _OPENING.sub("", stem)]


def pair(location: Path, tables: Tables, optional: Tables | None = None) -> Labelled:
    """The selections of each recording. If `location` is a recording, only its own.

    The `optional` selections of the same tables are added to the recordings that have others.
    """
    is_recording = location.is_file() and is_audio(location)
    recordings = _Recordings(location if location.is_dir() else location.parent, list(tables))
    found: dict[Path, dict[tuple, Selection]] = defaultdict(dict)
    extra: Labelled = defaultdict(list)
    for table, selections in tables.items():
        homes = recordings.of_table(table, selections, lenient=is_recording)
        others = (optional or {}).get(table, [])
        with suppress(FoacError):
            homes |= recordings.of_table(
                table, [s for s in others if s.recording not in homes], lenient=True
            )
        for s in others:
            if s.recording in homes:
                extra[homes[s.recording]].append(s)
        for s in selections:
            if s.recording in homes:  # a selection that two tables hold counts once
                key = s.label, round(s.start_s, 6), round(s.end_s, 6), s.channel
                found[homes[s.recording]].setdefault(key, s)
    labelled = {path: [*selections.values(), *extra[path]] for path, selections in found.items()}
    if is_recording:
        labelled = {path: kept for path, kept in labelled.items() if path.samefile(location)}
    if not labelled:
        raise FoacError(f"{location}: its label files hold no selection that can be an example")
    if location.is_dir() and (unused := [path for path in recordings.all if path not in labelled]):
        warn(f"{unused[0]}: has no labels, so it is left out ({len(unused)} such recordings)")
    return labelled


def _plain(name: str) -> str:
    return clean_name(name).lower()


def _parts(path: str) -> Parts:
    """Of a path from any system."""
    return tuple(_plain(part) for part in re.split(r"[/\\]", path) if part not in ("", "."))


def _absolute(path: Path) -> str:
    return os.path.abspath(path)  # noqa: PTH100 (links stay as the user knows them)


class _Recordings:
    """The recordings under a folder, by each ending of their paths."""

    def __init__(self, root: Path, tables: list[Path]) -> None:
        self.all = list(filter(is_audio, survey_files(root)))
        self._spelt = {_absolute(path): path for path in self.all}
        self._by_ending: dict[Parts, list[Path]] = defaultdict(list)
        self._by_place: dict[tuple[Parts, str], list[Path]] = defaultdict(list)  # at any depth
        self._by_folder: dict[Path, list[Path]] = defaultdict(list)
        self._claimed = {name for table in tables for name in recording_names(table)}
        for absolute, path in self._spelt.items():
            self._by_folder[path.parent].append(path)
            *folders, file = _parts(shown_name(absolute))
            for name in {file, file.rpartition(".")[0]}:
                for depth in range(len(folders) + 1):
                    self._by_ending[(*folders[depth:], name)].append(path)
                    self._by_place[tuple(folders[:depth]), name].append(path)

    @functools.cached_property
    def _uploads(self) -> dict[str, str]:
        """Each name, by the spelling that Label Studio gives it."""
        names = (_plain(shown_name(path.name)) for path in self.all)
        return {re.sub(r"[^-\w.]", "", name.replace(" ", "_")): name for name in names}

    def of_table(self, table: Path, selections: list[Selection], lenient: bool) -> dict[str, Path]:
        """By each way in which the table names one. If `lenient`, those not found are left out."""
        homes: dict[str, Path] = {}
        folders: dict[Path, Parts] = {}
        seen = set()
        for selection in selections:
            if (written := selection.recording) in seen:
                continue
            seen.add(written)
            try:
                home = self._named(table, selection) if written else self._implied(table, selection)
            except Unpaired:
                if lenient:
                    continue
                raise
            folder = _parts(written)[-2:-1]
            if folder and folders.setdefault(home, folder) != folder:
                raise FoacError(
                    f"{table}: names a {home.name} in {folders[home][0]} and one in {folder[0]}, "
                    f"but only {home} is found. Keep the recordings in folders of those names"
                )
            homes[written] = home
        return homes

    def _named(self, table: Path, selection: Selection) -> Path:
        """The recording whose path ends most like the one in the row."""
        written = selection.recording
        if not (parts := _parts(written)):
            raise Unpaired(f"{selection.where}: its recording, {written}, is not a file's name")
        if found := self._existing([table.parent], written):
            return found
        places = [*Path(_absolute(table)).parents[: 1 + _ABOVE], Path()]
        raw = [part for part in re.split(r"[/\\]", written) if part]
        for depth in range(min(len(raw), 20), 1, -1):
            if len(matches := self._by_ending.get(parts[-depth:], [])) == 1:
                return matches[0]
            if not matches and (found := self._existing(places, "/".join(raw[-depth:]))):
                return found
            if matches:
                return self._nearest(table, parts[-1], selection, matches)
        for name in (parts[-1], parts[-1].rpartition(".")[0]):  # it may have been converted
            if (name,) in self._by_ending:
                return self._nearest(table, name, selection)
        if found := self._existing(places, raw[-1]):
            return found
        if _UPLOADED.match(parts[-1]) and (own := self._uploads.get(_UPLOADED.sub("", parts[-1]))):
            return self._nearest(table, own, selection)
        if table.suffix.lower() == ".eaf" and (recording_names(table)[0],) in self._by_ending:
            return self._implied(table, selection)  # the two were renamed together
        raise Unpaired(
            f"{selection.where}: its recording, {raw[-1]}, is not found. "
            "Put the table in the recording's folder, or in one above it"
        )

    def _implied(self, table: Path, selection: Selection) -> Path:
        """The recording that the table is named after, or else the only one."""
        if (scanned := recording_of(table)) and (found := self._existing([Path()], scanned)):
            return found
        names = recording_names(table)
        for name in names:
            if (name,) in self._by_ending:
                return self._nearest(table, name, selection)
        near = self._by_folder.get(table.parent) or self.all
        # A name with a number is more likely that of a recording that is missing.
        if len(near) == 1 and not (
            names_of(near[0]) & self._claimed or re.search(r"\d\d", names[0])
        ):
            warn(f"{table}: is taken for the labels of {near[0]}, the only recording")
            return near[0]
        raise Unpaired(
            f"{selection.where}: its recording, {names[0]}, is not found. "
            "Put the file beside its recording, and name it after that: night.txt for night.wav"
        )

    def _nearest(
        self, table: Path, name: str, selection: Selection, among: list[Path] | None = None
    ) -> Path:
        """Of recordings with one name: in the table's folder, in a folder of that name, or near."""
        folders = _parts(shown_name(_absolute(table.parent)))
        depths = range(len(folders) + 1)
        groups = [
            self._by_ending.get((*folders, name)),
            self._by_place.get((folders, name)),
            *(self._by_ending.get((*folders[depth:], name)) for depth in depths[1:-1]),
            *(self._by_place.get((folders[:depth], name)) for depth in reversed(depths)),
        ]
        if among is not None:
            groups = [[path for path in group or [] if path in among] for group in groups]
        # A folder's name alone, such as `labels`, may fit many. A nearer place then decides.
        hits = [group for group in groups if group]
        unique = next((group[0] for group in hits if len(group) == 1), None)
        if unique is not None and unique in hits[0]:
            return unique
        choices = " or ".join(map(str, hits[0][:3]))
        raise Unpaired(
            f"{selection.where}: its recording, {name}, could be {choices}. "
            "Put the table beside the right one, or give the rows a path"
        )

    def _existing(self, folders: list[Path], written: str) -> Path | None:
        for folder in folders:
            if os.path.isfile(path := folder / as_path(written)):
                return self._spelt.setdefault(_absolute(path), path)
        return None
