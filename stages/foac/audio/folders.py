"""Finds the audio files in a folder."""

import os
from collections.abc import Iterator
from pathlib import Path

AUDIO_SUFFIXES = frozenset(
    {".wav", ".wave", ".w64", ".rf64", ".flac", ".aif", ".aiff", ".aifc", ".au", ".caf", ".wv"}
    | {".ogg", ".oga", ".opus", ".mp3", ".m4a", ".mp4", ".aac", ".wma", ".webm", ".amr"}
)
_LITTER = {"__macosx", "thumbs.db", "desktop.ini"}
CLIPS_ENDING = ".foac.clips"  # of a folder of clips that a scan cut out


def is_litter(name: str) -> bool:
    """Hidden files, and what macOS and Windows leave beside a user's own."""
    return name.startswith(".") or name.lower() in _LITTER


def files_under(folder: Path) -> Iterator[Path]:
    """Every file but litter, in sorted order, following links but never in a circle."""
    seen = set()

    def fail(error: OSError) -> None:
        raise error

    for parent, folders, names in os.walk(folder, onerror=fail, followlinks=True):
        if (real := os.path.realpath(parent)) in seen:
            folders.clear()
            continue
        seen.add(real)
        folders[:] = sorted(name for name in folders if not is_litter(name))
        yield from (Path(parent, name) for name in sorted(names) if not is_litter(name))


def audio_under(folder: Path) -> list[Path]:
    """Without the clips that an earlier scan cut out."""
    return [
        path
        for path in files_under(folder)
        if path.suffix.lower() in AUDIO_SUFFIXES
        and not any(part.endswith(CLIPS_ENDING) for part in path.relative_to(folder).parts)
    ]
