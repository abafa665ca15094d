"""Finds the audio files in a folder."""

import os
from collections.abc import Iterator
from pathlib import Path

from foac.core.escaping import file_name
from foac.core.names import as_path
from foac.core.progress import warn

AUDIO_SUFFIXES = frozenset(
    {".wav", ".wave", ".w64", ".rf64", ".flac", ".aif", ".aiff", ".aifc", ".au", ".caf", ".wv"}
    | {".ogg", ".oga", ".opus", ".mp3", ".m4a", ".mp4", ".aac", ".wma", ".webm", ".amr"}
    | {".bwf", ".snd", ".sph", ".ape", ".tta", ".spx", ".mp2", ".ac3", ".m4b", ".3gp", ".3ga"}
    | {".mov", ".m4v", ".mkv", ".mka", ".avi", ".wmv", ".mpg", ".mpeg", ".mts"}
)
CONVERT_FIRST = dict.fromkeys(
    [".wac", ".w4v"], "is in a format of Wildlife Acoustics. Convert it to WAV in Kaleidoscope"
) | {
    ".zc": "holds zero crossings, not audio. Give the full-spectrum WAV",
    ".sud": "is a SoundTrap's archive. Extract its WAV in SoundTrap Host",
}
_NOT_AUDIO = frozenset(
    {".txt", ".tsv", ".csv", ".json", ".xml", ".yaml", ".md", ".log", ".pdf", ".xlsx", ".docx"}
    | {".png", ".jpg", ".jpeg", ".foac", ".onnx", ".npy", ".safetensors", ".py"}
    | {".textgrid", ".eaf", ".pfsx", ".svl", "readme", "license"}
)
_LITTER = {"__macosx", "thumbs.db", "desktop.ini", "$recycle.bin", "system volume information"}
CLIPS_ENDING = ".foac.clips"  # of a folder of clips that a scan cut out
CLASS_NAME_FILE = ".class"  # in a class's folder of clips, if the folder can't have its name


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


def survey_files(folder: Path) -> list[Path]:
    """Without the clips that an earlier scan cut out."""
    depth = len(folder.parts)
    return [
        path
        for path in files_under(folder)
        if not any(part.endswith(CLIPS_ENDING) for part in path.parts[depth:])
    ]


def class_folder(parent: Path, label: str) -> Path:
    """Makes the folder for a class's clips, so that they can be enrolled under its name."""
    (folder := parent / as_path(file_name(label))).mkdir(parents=True, exist_ok=True)
    if file_name(label) != label:
        (folder / CLASS_NAME_FILE).write_bytes(label.encode())
    return folder


def is_audio(path: Path) -> bool:
    return path.suffix.lower() in AUDIO_SUFFIXES


def why_skipped(path: Path) -> str:
    """The cause and the remedy, for a file with no audio extension."""
    usual = "has no audio extension. If it is audio, give it one"
    return CONVERT_FIRST.get(path.suffix.lower(), usual)


def audio_under(folder: Path) -> list[Path]:
    """Warns of each other file, unless it is plainly text or a picture."""
    files = survey_files(folder)
    for path in files:
        if not (is_audio(path) or (path.suffix or path.name).lower() in _NOT_AUDIO):
            warn(f"{path}: skipped, since it {why_skipped(path)}")
    return list(filter(is_audio, files))
