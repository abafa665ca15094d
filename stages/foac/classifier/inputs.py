"""What may be given as audio: files, folders and arrays."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from foac.audio.recordings import ArrayRecording, AudioError, FileRecording, Recording
from foac.core.errors import FoacError
from foac.core.progress import say, warn
from foac.datasets.listing import AUDIO_SUFFIXES, files_under

CLIPS_ENDING = ".foac.clips"
_NAMED = 3


@dataclass(frozen=True)
class Input:
    name: str
    audio: Any  # a path or an array
    rate_hz: Any = None

    def open(self) -> Recording:
        if not isinstance(self.audio, Path):
            return ArrayRecording(self.name, self.audio, self.rate_hz)
        if self.audio.is_dir():
            raise AudioError(self.name, "holds no audio files")
        return FileRecording(self.audio)


def file_input(path: Path) -> Input:
    return Input(os.fsencode(path).decode(errors="backslashreplace"), path)


def audio_under(folder: Path) -> list[Path]:
    """Without the clips that an earlier scan cut out."""
    return [
        path
        for path in files_under(folder)
        if path.suffix.lower() in AUDIO_SUFFIXES
        and not any(part.endswith(CLIPS_ENDING) for part in path.relative_to(folder).parts)
    ]


def find_inputs(audio: Any, rate_hz: Any = None, title: str = "array") -> list[Input]:
    """From a path, an array, an (array, rate) pair, or any number of those."""
    inputs: list[Input] = []
    for item in [audio] if _is_one(audio) else audio:
        name = f"{title} {len(inputs) + 1}"
        if isinstance(item, str | os.PathLike):
            path = Path(item).expanduser()
            inputs += map(file_input, (audio_under(path) if path.is_dir() else []) or [path])
        elif _is_pair(item):
            inputs.append(Input(name, *item))
        elif hasattr(item, "shape"):
            inputs.append(Input(name, item, rate_hz))
        else:
            raise FoacError(
                f"{name}: is a {type(item).__name__}. Give a path, an array, or (array, rate)"
            )
    return inputs


def _is_pair(item: Any) -> bool:
    is_two = isinstance(item, tuple) and len(item) == 2
    return is_two and hasattr(item[0], "shape") and not getattr(item[1], "shape", ())


def _is_one(audio: Any) -> bool:
    named = isinstance(audio, str | bytes | os.PathLike)
    return named or hasattr(audio, "shape") or _is_pair(audio) or not isinstance(audio, Iterable)


@dataclass
class Batch:
    """Lets the good files finish, and keeps account of the others."""

    refused: dict[str, str] = field(default_factory=dict)  # name to cause
    _noted: dict[str, list[str]] = field(default_factory=dict)

    @contextmanager
    def attempt(self, name: str) -> Iterator[None]:
        try:
            yield
        except AudioError as error:
            self.refused[name] = error.cause
            say(f"refused: {name}: {error.cause}")

    def note(self, name: str, notes: Iterable[str]) -> None:
        for note in notes:
            self._noted.setdefault(note, []).append(name)

    def finish(self) -> None:
        """One warning for each kind of note, however many files it concerns."""
        for note, names in self._noted.items():
            names = list(dict.fromkeys(names))
            more = f" and {len(names) - _NAMED} more" if len(names) > _NAMED else ""
            warn(f"{', '.join(names[:_NAMED])}{more}: {note}")
        self._noted.clear()
