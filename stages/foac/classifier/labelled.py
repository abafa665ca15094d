"""Recordings with label files: which belong together, and the selections cut from them."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path, PureWindowsPath

import numpy as np

from foac.audio.recordings import excerpts
from foac.classifier.annotations import Selection, looks_like_labels, read_selections
from foac.classifier.inputs import Batch, Input, audio_under, file_input
from foac.core.errors import FoacError
from foac.core.progress import warn
from foac.datasets.listing import AUDIO_SUFFIXES, MANIFEST_NAME, files_under
from foac.datasets.names import as_path, clean_name

_LONGEST_S = 60.0  # of a longer selection, the middle is read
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
        with location.open("rb") as file:
            start = file.read(4096).replace(b"\0", b"").lower()
        is_manifest = b"path" in start and b"label" in start and b"begin time" not in start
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


def cut_selections(labelled: Labelled, seconds: float, batch: Batch) -> Iterator[tuple[str, Input]]:
    """Each selection's label and audio. A short one gets a window around it."""
    for path, selections in labelled.items():
        source = file_input(path)
        with batch.attempt(source.name):
            recording = source.open()
            duration_s = recording.duration_s()
            selections = [_within(selection, duration_s, path) for selection in selections]
            spans = [_span(selection, seconds, duration_s) for selection in selections]
            pieces: list[list[np.ndarray]] = [[] for _ in spans]
            for index, piece in excerpts(recording, spans):
                pieces[index].append(piece)
            batch.note(source.name, recording.notes)
            for selection, parts in zip(selections, pieces, strict=True):
                name = f"{source.name} at {selection.start_s:g} s ({selection.where})"
                frames = np.concatenate(parts) if parts else np.empty(0)
                yield selection.label, Input(name, frames, recording.rate_hz)


def _within(selection: Selection, duration_s: float, path: Path) -> Selection:
    times = f"{selection.where}: {selection.start_s:g} to {selection.end_s:g} s"
    if selection.start_s >= duration_s or selection.end_s < 0:
        raise FoacError(f"{times} lies outside {path}, which lasts {duration_s:g} s. Correct it")
    if selection.start_s < 0 or selection.end_s > duration_s + 1e-3:
        warn(f"{times} is trimmed to the {duration_s:g} s of {path}")
    start_s, end_s = max(selection.start_s, 0), min(selection.end_s, duration_s)
    return replace(selection, start_s=start_s, end_s=end_s)


def _span(selection: Selection, seconds: float, duration_s: float) -> tuple[float, float]:
    length_s = max(seconds, min(selection.end_s - selection.start_s, _LONGEST_S))
    start_s = (selection.start_s + selection.end_s - length_s) / 2
    start_s = max(0.0, min(start_s, duration_s - length_s))
    return start_s, start_s + length_s
