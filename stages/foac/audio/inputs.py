"""Turns what a user gives as audio (files, folders and arrays) into a list of inputs."""

import os
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol

from foac.audio.folders import audio_under
from foac.audio.formats.chunks import read_chunks
from foac.audio.formats.metadata import Metadata, read_metadata
from foac.audio.recordings import ArrayRecording, AudioError, FileRecording, Recording
from foac.core.errors import FoacError
from foac.core.files import file_digest, fingerprint
from foac.core.names import shown_name


class Hearing(Protocol):
    """A classifier's window settings, as far as opening a recording needs them."""

    @property
    def is_ultrasonic(self) -> bool: ...


@dataclass(frozen=True)
class AudioInput:
    name: str
    audio: Any  # a path or an array
    rate_hz: Any = None
    root: Path | None = field(default=None, compare=False)  # the folder in which it was found

    def open(self, windowing: Hearing) -> Recording:
        if not isinstance(self.audio, Path):
            return ArrayRecording(self.name, self.audio, self.rate_hz)
        if os.path.isdir(self.audio):
            raise AudioError(self.name, "holds no audio files")
        return FileRecording(self.audio, real_speed=windowing.is_ultrasonic)

    def metadata(self) -> Metadata:
        """What the recorder says. An array, or a file that can't be read, says nothing."""
        if self._is_file():
            with suppress(OSError):
                return read_metadata(self.name, read_chunks(self.audio))
        return Metadata()

    def identity(self) -> str | None:
        """A hash that changes when the file does. An array, or a missing file, has none."""
        if not self._is_file():
            return None
        stat = self.audio.stat()
        return fingerprint(os.fspath(self.audio.resolve()), stat.st_size, stat.st_mtime_ns)

    def content_digest(self) -> str:
        """A hash of the file's bytes, which stays when it is moved."""
        try:
            return file_digest(self.audio)
        except OSError as error:
            raise AudioError(self.name, f"can't be read ({error.strerror})") from None

    def _is_file(self) -> bool:
        return isinstance(self.audio, Path) and os.path.isfile(self.audio)


def file_input(path: Path, root: Path | None = None) -> AudioInput:
    return AudioInput(shown_name(path), path, root=root)


def find_inputs(audio: Any, rate_hz: Any = None, title: str = "array") -> list[AudioInput]:
    """From a path, an array, an (array, rate) pair, or any number of those."""
    inputs: list[AudioInput] = []
    for item in [audio] if _is_one(audio) else audio:
        name = f"{title} {len(inputs) + 1}"
        if isinstance(item, str | os.PathLike):
            path = Path(item).expanduser()
            files = audio_under(path) if os.path.isdir(path) else []
            inputs += [file_input(file, path) for file in files] or [file_input(path)]
        elif _is_pair(item):
            inputs.append(AudioInput(name, *item))
        elif hasattr(item, "shape"):
            inputs.append(AudioInput(name, item, rate_hz))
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
