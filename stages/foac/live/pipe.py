"""Reads a WAV stream, or raw 16-bit mono, from standard input.

FFmpeg would hold the audio back while it probes and fills its buffers, and can't be interrupted.
"""

import math
import struct
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import BinaryIO

import numpy as np

from foac.core.errors import FoacError
from foac.live.stream import LiveStream

NAME = "standard input"
_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_WAV, _OTHER_FORMATS = (b"RIFF", b"RF64"), (b"fLaC", b"OggS", b"ID3", b"FORM", b"RIFX", b"caff")
_UNKNOWN_BYTES = 0x7FF0_0000  # recorders state about 2 or 4 GB, or 0, for a length they don't know
_READ_BYTES = 1 << 16
_CONVERT = "Convert it on the way, as with `ffmpeg -i IN -f wav -`"


@dataclass(frozen=True)
class _Format:
    kind: int
    channels: int
    rate_hz: int
    width: int  # of a sample, in bytes

    def frames(self, data: bytes) -> np.ndarray:
        if self.kind == _FLOAT:
            return np.frombuffer(data, f"<f{self.width}").astype("f4").reshape(-1, self.channels)
        whole = np.zeros((len(data) // self.width, 4), np.uint8)
        whole[:, -self.width :] = np.frombuffer(data, np.uint8).reshape(-1, self.width)
        if self.width == 1:  # these alone have no sign
            whole[:, -1] ^= 0x80
        return (whole.view("<i4").astype("f4") / 2**31).reshape(-1, self.channels)


@contextmanager
def piped(rate_hz: int | None) -> Iterator[LiveStream]:
    """`rate_hz` is for raw samples. A WAV stream states its own."""
    if sys.stdin is None or sys.stdin.isatty():
        raise FoacError("`-` reads audio from a pipe, but none is connected")
    # Unbuffered: a thread that waits in a buffer would keep Python from ending.
    reader = _Reader(getattr(sys.stdin.buffer, "raw", sys.stdin.buffer), rate_hz)
    stream = LiveStream(NAME, reader.format.rate_hz, reader.format.channels, is_device=False)

    def read() -> None:
        try:
            for frames in reader.blocks():
                stream.put(frames)
        except (FoacError, OSError) as error:
            stream.end(error)
        finally:
            stream.end()

    threading.Thread(target=read, daemon=True).start()
    yield stream


class _Reader:
    def __init__(self, file: BinaryIO, rate_hz: int | None) -> None:
        self._file, self._left = file, math.inf  # bytes of audio
        self._start = self._read(4)
        if not self._start:
            raise FoacError(f"{NAME}: is empty. Check the program that writes to it")
        if self._start in _WAV:
            self._start = b""
            self._read(8)
            if (found := self._header(None)) is None:
                raise FoacError(f"{NAME}: its WAV header is cut off or damaged")
            self.format = found
        elif self._start.startswith(_OTHER_FORMATS):
            raise FoacError(f"{NAME}: is neither WAV nor raw samples. {_CONVERT}")
        elif rate_hz is None:
            raise FoacError(f"{NAME}: is not WAV. If it is raw 16-bit mono, add --rate HZ")
        else:
            self.format = _Format(_PCM, 1, rate_hz, 2)

    def blocks(self) -> Iterator[np.ndarray]:
        """Whatever has come. Another WAV file of the same format may follow the first."""
        waiting, size = self._start, self.format.width * self.format.channels
        while True:
            while self._left and (data := self._file.read(int(min(_READ_BYTES, self._left)))):
                waiting, self._left = waiting + data, self._left - len(data)
                if whole := len(waiting) // size * size:
                    yield self.format.frames(waiting[:whole])
                waiting = waiting[whole:]
            if self._left or (following := self._header(self.format)) is None:
                return
            if following != self.format:
                raise FoacError(f"{NAME}: a WAV file of another format follows the first")
            waiting = b""

    def _header(self, found: _Format | None) -> _Format | None:
        """Reads up to the next audio. None if there is none."""
        # A chunk of odd size is followed by a zero, though not by every writer.
        while len(head := (self._read(1).strip(b"\0") or self._read(1)) + self._read(7)) == 8:
            name, size = struct.unpack("<4sI", head)
            if name == b"data":
                self._left = size if 0 < size < _UNKNOWN_BYTES else math.inf
                return found
            if name == b"fmt " and 16 <= size <= _READ_BYTES:
                found = _format_of(self._read(size).ljust(16))
            else:
                self._skip(4 if name in _WAV else size)
        return None

    def _read(self, count: int) -> bytes:
        """Fewer only at the end."""
        data = b""
        while len(data) < count and (more := self._file.read(count - len(data))):
            data += more
        return data

    def _skip(self, count: int) -> None:
        while count and (data := self._file.read(min(count, _READ_BYTES))):
            count -= len(data)


def _format_of(body: bytes) -> _Format:
    kind, channels, rate_hz, _, _, bits = struct.unpack_from("<HHIIHH", body)
    if kind == _EXTENSIBLE:
        kind = int.from_bytes(body[24:26], "little")
    width = -(-bits // 8)
    if not channels or width not in {_PCM: (1, 2, 3, 4), _FLOAT: (4, 8)}.get(kind, ()):
        raise FoacError(f"{NAME}: its samples are neither integers nor floats. {_CONVERT}")
    return _Format(kind, channels, rate_hz, width)
