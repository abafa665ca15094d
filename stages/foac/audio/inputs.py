"""Turns what a user gives as audio (files, folders and arrays) into a list of inputs."""

import functools
import os
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePath
from typing import Any, Protocol

from foac.audio.folders import audio_under
from foac.audio.formats.chunks import read_chunks
from foac.audio.formats.clocks import pattern_time, require_pattern
from foac.audio.formats.metadata import Metadata, read_metadata
from foac.audio.recordings import ArrayRecording, AudioError, FileRecording, Recording
from foac.core.errors import FoacError
from foac.core.names import shown_name
from foac.core.progress import warn
from foac.core.storage.files import file_digest, fingerprint

_GLIMPSE_BYTES = 256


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
    channel: int | None = None  # the only one that is read, counted from 1
    time_pattern: str | None = None  # for `strptime`, of the start time in its name

    @property
    def full_name(self) -> PurePath:
        return PurePath(shown_name(self.audio.absolute()))

    @functools.cached_property
    def full_path(self) -> str:
        """Links to one file stay apart, since DVC and git-annex link equal files to one."""
        return shown_name((self.audio.parent.resolve() / self.audio.name).as_posix())

    def open(self, windowing: Hearing) -> Recording:
        if not isinstance(self.audio, Path):
            return ArrayRecording(self.name, self.audio, self.rate_hz, self.channel)
        return self.open_file(windowing.is_ultrasonic)

    def open_file(self, real_speed: bool = False) -> FileRecording:
        if os.path.isdir(self.audio):
            raise AudioError(self.name, "holds no audio files")
        return FileRecording(self.audio, real_speed, self.channel)

    def metadata(self) -> Metadata:
        """What the recorder says. An array, or a file that can't be read, says nothing."""
        if self._is_file():
            with suppress(OSError):
                return read_metadata(self.full_name, read_chunks(self.audio), self.time_pattern)
        return Metadata()

    def identity(self) -> str | None:
        """A hash that changes when the file does. An array, or a missing file, has none.

        Two cards may hold files of one name, size and time, so some of its bytes count too.
        """
        if not self._is_file():
            return None
        path, stat = os.fspath(self.audio.resolve()), self.audio.stat()
        times, middle = (stat.st_mtime_ns, stat.st_ctime_ns), b""
        with suppress(OSError), self.audio.open("rb") as file:
            file.seek(stat.st_size // 2)
            middle = file.read(_GLIMPSE_BYTES)
        return fingerprint(path, stat.st_size, times, middle.hex(), self.channel)

    def content_digest(self) -> str:
        """A hash of the file's bytes, which stays when it is moved."""
        try:
            return file_digest(self.audio)
        except OSError as error:
            raise AudioError(self.name, f"can't be read ({error.strerror})") from None

    def _is_file(self) -> bool:
        return isinstance(self.audio, Path) and os.path.isfile(self.audio)


def file_input(path: Path, root: Path | None = None, channel: int | None = None) -> AudioInput:
    return AudioInput(shown_name(path), path, root=root, channel=channel)


def find_inputs(
    audio: Any,
    rate_hz: Any = None,
    title: str = "array",
    channel: int | None = None,
    time_pattern: str | None = None,
) -> list[AudioInput]:
    """From a path, an array, an (array, rate) pair, or any number of those."""
    require_channel(channel)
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
    if time_pattern is not None:
        _check_pattern(time_pattern, inputs)
    return [replace(source, channel=channel, time_pattern=time_pattern) for source in inputs]


def require_channel(channel: Any) -> None:
    if channel is not None and not (isinstance(channel, int) and channel >= 1):
        raise FoacError(f"channel: should be a whole number from 1, but is {channel!r}")


def _check_pattern(pattern: str, inputs: list[AudioInput]) -> None:
    require_pattern(pattern)
    files = [source for source in inputs if isinstance(source.audio, Path)]
    if others := [s.name for s in files if not pattern_time(s.full_name, pattern)]:
        cause = f"{others[0]}: its name does not fit --time-pattern {pattern}"
        if len(others) == len(files):
            raise FoacError(f"{cause}. Correct the pattern")
        warn(f"{cause}, so its start is sought as usual ({len(others)} such files)")


def _is_pair(item: Any) -> bool:
    is_two = isinstance(item, tuple) and len(item) == 2
    return is_two and hasattr(item[0], "shape") and not getattr(item[1], "shape", ())


def _is_one(audio: Any) -> bool:
    named = isinstance(audio, str | bytes | os.PathLike)
    return named or hasattr(audio, "shape") or _is_pair(audio) or not isinstance(audio, Iterable)
