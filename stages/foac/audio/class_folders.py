"""Finding the clips of a user's folder or manifest, with a hash of each one's content."""

from pathlib import Path

import pandas as pd

from foac.audio.folders import CLASS_NAME_FILE, files_under, is_audio, is_litter, why_skipped
from foac.audio.manifest import Entry, read_manifest
from foac.core.errors import FoacError
from foac.core.escaping import file_name
from foac.core.names import as_text, clean_name
from foac.core.progress import progress, warn
from foac.core.storage.files import file_digest, read_json, write_json

MANIFEST_NAME = "clips.csv"


def find_clips(location: Path, allow_empty: bool = False) -> list[Entry]:
    """The clips of a manifest, of a folder with `clips.csv`, or of a folder per class."""
    if location.is_file():
        return read_manifest(location)
    if not location.is_dir():
        raise FoacError(f"{location}: no such folder or manifest")
    if (location / MANIFEST_NAME).is_file():
        return read_manifest(location / MANIFEST_NAME)
    entries = []
    classes = set()
    for child in sorted(location.iterdir()):
        if is_litter(child.name):
            continue
        if not child.is_dir():
            if is_audio(child):
                warn(f"{child}: left out, since it is in no class folder")
            continue
        classes.add(label := _class_name(child))
        for path in files_under(child):
            if is_audio(path):
                entries.append(Entry(path, label))
            else:
                warn(f"{path}: left out, since it {why_skipped(path)}")
    if not entries:
        raise FoacError(f"{location}: has no {MANIFEST_NAME}, and no subfolder with audio files")
    if not allow_empty and (empty := sorted(classes - {entry.label for entry in entries})):
        raise FoacError(
            f"{location}: 0 clips in class {', '.join(map(repr, empty))}. "
            "A class needs 1 to be enrolled, and `shot` + `queries` in the pipeline: "
            "add clips, or remove the folder"
        )
    return entries


def _class_name(folder: Path) -> str:
    """The folder's name, unless a scan had to change the class's name to make it."""
    name, stored = clean_name(as_text(folder.name)), folder / CLASS_NAME_FILE
    if stored.is_file():
        original = clean_name(stored.read_text("utf-8", errors="replace"))
        return original if clean_name(file_name(original)) == name else name
    return name


def list_clips(location: Path, memo: Path) -> pd.DataFrame:
    """A table that changes whenever a clip is added, changed or removed.

    `memo` remembers hashes by size and time of change, so unchanged files are not read again.
    """
    root = location if location.is_dir() else location.parent
    known = read_json(memo) if memo.exists() else {}
    digests = {}
    rows = []
    for entry in progress(find_clips(location), "listing", unit="clip"):
        name = as_text(entry.path)
        try:
            stat = entry.path.stat()
            key = f"{name}|{stat.st_size}|{stat.st_mtime_ns}|{stat.st_ctime_ns}"
            digest = digests[key] = known.get(key) or file_digest(entry.path)
        except OSError:
            digest = ""  # packing names the file and the cause
        clip = entry.path.relative_to(root) if entry.path.is_relative_to(root) else entry.path
        rows.append((as_text(clip.as_posix()), entry.label, entry.group, entry.side, name, digest))
    write_json(memo, digests)
    table = pd.DataFrame(rows, columns=["clip", "label", "group", "side", "path", "digest"])
    return table.sort_values(["label", "clip"], kind="stable", ignore_index=True)
