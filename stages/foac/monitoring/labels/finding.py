"""Finds the tables of events that a user's folder, recording or file stands for."""

import re
from collections import defaultdict
from pathlib import Path

from foac.audio.class_folders import MANIFEST_NAME
from foac.audio.folders import is_audio, is_litter, survey_files
from foac.core.errors import FoacError
from foac.core.progress import warn
from foac.core.storage.written import is_changed, is_unchanged
from foac.core.text import read_start
from foac.monitoring.labels.pairing import names_of, recording_names
from foac.monitoring.labels.reading import (
    FORMATS,
    OWN_SUFFIXES,
    looks_like_events,
    names_its_recordings,
)
from foac.monitoring.labels.verdicts import VERDICTS_FILE

_BY_SCAN = re.compile(r"(.*?)(\.(old|new)\d+)?\.foac\.(selections|labels)\.txt", re.DOTALL)
_EARLIER_TABLE = re.compile(r"(events|verdicts)\.old\d+\.csv")
_SCAN_HEADER = "file,start_s,end_s,label,score"


def find_tables(location: Path) -> list[Path]:
    """None if `location` is a manifest of whole clips, or has a folder per class."""
    if location.is_file():
        if is_audio(location):
            return _beside(location)
        start = read_start(location).lower()
        is_manifest = "path" in start and "label" in start
        is_labels = _is_text(location) and location.suffix.lower() != ".csv" and not is_manifest
        return [location] if is_labels or looks_like_events(location) else []
    if not location.is_dir():
        return []
    if (location / MANIFEST_NAME).is_file():
        return find_tables(location / MANIFEST_NAME)
    files = survey_files(location)
    texts = list(filter(_is_text, files))
    sure = set(filter(looks_like_events, texts))
    if not any(is_audio(path) and path.parent == location for path in files):
        sure -= _notes_on_clips(location, sure, files)
    # Within class folders, a text with a clip's name is more likely its transcript.
    recordings = [path for path in filter(is_audio, files) if sure or path.parent == location]
    names = {name for path in recordings for name in names_of(path)}
    found = []
    for path in texts:
        is_named = path not in sure and recording_names(path)[0] in names
        if is_named and path.suffix.lower() == ".csv":
            warn(f"{path}: left out, since it has no columns of start and end times. {FORMATS}")
        elif is_named or path in sure:
            found.append(path)
    return _without_superseded(found)


def _notes_on_clips(location: Path, tables: set[Path], files: list[Path]) -> set[Path]:
    """A CSV above class folders that names no recording, and is named after none."""
    names = {name for path in filter(is_audio, files) for name in names_of(path)}
    above = {path for path in tables if path.parent == location and path.suffix.lower() == ".csv"}
    found = {p for p in above if not (names_its_recordings(p) or names & set(recording_names(p)))}
    for path in sorted(found):
        warn(f"{path}: left out, since it has no column `file` to name its recordings")
    return found


def _is_text(path: Path) -> bool:
    """Most JSON beside a recording is about other things."""
    suffix = path.suffix.lower()
    if suffix not in (".txt", ".tsv", ".csv", ".json", *OWN_SUFFIXES) or not path.is_file():
        return False
    return suffix != ".json" or looks_like_events(path)


def _beside(recording: Path) -> list[Path]:
    """Those with its name, or else all: one of them may name it in its rows."""
    texts = sorted(p for p in recording.parent.iterdir() if _is_text(p) and not is_litter(p.name))
    sure, names = list(filter(looks_like_events, texts)), names_of(recording)
    texts = [path for path in texts if path in sure or path.suffix.lower() != ".csv"]
    named = [path for path in texts if recording_names(path)[0] in names]
    if not (found := named or sure):
        raise FoacError(
            f"{recording}: has no label file beside it, such as {recording.stem}.txt. "
            "For single clips, give a folder with a subfolder for each class"
        )
    return _without_superseded(found)


def _without_superseded(tables: list[Path]) -> list[Path]:
    """A scan writes its events in several forms. The others must not undo a correction to one."""
    summaries = {path for path in tables if read_start(path).startswith(_SCAN_HEADER)}
    # A corrected table of events, or a review's, stands for all in its folder that is as the
    # scan wrote it.
    corrected = set(filter(is_changed, summaries))
    corrected |= {path for path in tables if path.name == VERDICTS_FILE}
    folders = {path.parent for path in corrected}
    tables = [
        path
        for path in tables
        if path in corrected
        or folders.isdisjoint(path.parents)
        or not (is_unchanged(path) or _EARLIER_TABLE.fullmatch(path.name))
    ]
    forms: dict[Path, list[Path]] = defaultdict(list)
    for path in tables:
        if found := _BY_SCAN.fullmatch(path.name):
            forms[path.parent / found[1]].append(path)
    unchecked = summaries.intersection(tables) - corrected
    gone = unchecked if len(unchecked) < len(tables) else set()
    for path in sorted(gone):
        warn(f"{path}: left out, since it is a scan's table and there are other labels")
    for paths in filter(lambda paths: len(paths) > 1, forms.values()):
        changed = [path for path in paths if not is_unchanged(path)]
        used = max(changed or paths, key=lambda path: path.stat().st_mtime_ns)
        if len(changed) > 1:
            warn(f"{used}: is used, as the newest of {len(paths)} tables of one scan")
        gone |= set(paths) - {used}
    return [path for path in tables if path not in gone]
