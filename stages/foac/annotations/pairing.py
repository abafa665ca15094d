"""Finds label files, and pairs each selection with its recording."""

import re
from pathlib import Path, PureWindowsPath

from foac.annotations.reading import Selection, looks_like_labels, read_selections
from foac.audio.folders import AUDIO_SUFFIXES, audio_under, files_under
from foac.core.errors import FoacError
from foac.core.names import as_path, clean_name
from foac.core.progress import warn
from foac.core.text import read_start
from foac.datasets.listing import MANIFEST_NAME

_ENDING = (
    r"(\.table\.\d+|\.foac)?([._ -](selections?|labels?|birdnet\.selection\.table))?\.(txt|tsv)$"
)
Labelled = dict[Path, list[Selection]]


def _stem(label_file: Path) -> str:
    return re.sub(_ENDING, "", clean_name(label_file.name).lower())


def _spellings(recording: Path) -> set[str]:
    return {clean_name(name).lower() for name in (recording.stem, recording.name)}


def _is_text(path: Path) -> bool:
    return path.suffix.lower() in (".txt", ".tsv")


def label_files(location: Path) -> list[Path]:
    """Those that `location` stands for. None if it is a manifest, or has a folder per class."""
    if location.is_file() and location.suffix.lower() in AUDIO_SUFFIXES:
        beside = sorted(filter(_is_text, location.parent.iterdir()))
        if not (found := [path for path in beside if _stem(path) in _spellings(location)]):
            raise FoacError(
                f"{location}: has no label file beside it, such as {location.stem}.txt. "
                "For single clips, give a folder with a subfolder for each class"
            )
        return found
    if location.is_file():
        start = read_start(location)
        is_manifest = "path" in start and "label" in start and "begin time" not in start
        return [location] if _is_text(location) and not is_manifest else []
    if not location.is_dir() or (location / MANIFEST_NAME).is_file():
        return []
    texts = list(filter(_is_text, files_under(location)))
    sure = list(filter(looks_like_labels, texts))
    # Within class folders, a text with a clip's name is more likely its transcript.
    recordings = [path for path in audio_under(location) if sure or path.parent == location]
    stems = set().union(*map(_spellings, recordings))
    return [path for path in texts if path in sure or _stem(path) in stems]


def read_labelled(location: Path, files: list[Path], label_column: str | None) -> Labelled:
    root = location if location.is_dir() else location.parent
    recordings = audio_under(root)
    labelled: Labelled = {}
    for file in files:
        homes: dict[str, Path] = {}
        for selection in read_selections(file, label_column):
            if selection.recording not in homes:
                homes[selection.recording] = _recording_of(file, selection, recordings)
            labelled.setdefault(homes[selection.recording], []).append(selection)
    if not labelled:
        raise FoacError(f"{location}: its label files hold no labelled selection")
    if location.is_dir() and (unused := [path for path in recordings if path not in labelled]):
        warn(f"{unused[0]}: has no labels, so it is left out ({len(unused)} such recordings)")
    return labelled


def _recording_of(file: Path, selection: Selection, recordings: list[Path]) -> Path:
    name = _stem(file)
    if selection.recording:
        if (written := file.parent / as_path(selection.recording)).is_file():
            return written
        name = clean_name(PureWindowsPath(selection.recording).name).lower()
    found = [path for path in recordings if name in _spellings(path)]
    found = [path for path in found if path.parent == file.parent] or found
    if len(found) != 1:
        cause = f"could be {' or '.join(map(str, found))}" if found else "is not found"
        raise FoacError(
            f"{selection.where}: its recording, {name}, {cause}. Put it beside the file"
        )
    return found[0]
