"""Writes a clip as a WAV file.

libsndfile would not say why a write failed, or would take an interrupt for a short write.
"""

import struct
from pathlib import Path
from tempfile import SpooledTemporaryFile

import numpy as np

_QUIETEST = 2.0**-12  # a lower peak would keep too few of 24 bits
_PCM, _FLOAT = 1, 3
_IN_MEMORY_BYTES = 1 << 24


class ClipWriter:
    """Takes a clip in pieces. It is saved in 24 bits, or as floats if those would not hold it."""

    def __init__(self, path: Path, rate_hz: int, slowed: int = 1) -> None:
        """A time expansion, `slowed`, is stated in GUANO metadata."""
        self._metadata = b"" if slowed == 1 else _guano_chunk(slowed)
        self._path, self._rate_hz, self._channels, self._peak = path, rate_hz, 1, 0.0
        self._floats = SpooledTemporaryFile(_IN_MEMORY_BYTES, dir=str(path.parent))  # noqa: SIM115

    def add(self, frames: np.ndarray) -> None:
        self._channels, self._peak = frames.shape[1], max(self._peak, np.abs(frames).max())
        self._floats.write(frames.astype("<f4").tobytes())

    def save(self) -> None:
        kind, width = (_PCM, 3) if _QUIETEST <= self._peak <= 1 else (_FLOAT, 4)
        size, frame = self._floats.tell() // 4 * width, width * self._channels
        whole = 36 + len(self._metadata) + size + size % 2
        sizes = [min(count, 2**32 - 1) for count in (whole, size)]
        form = (16, kind, self._channels, self._rate_hz, self._rate_hz * frame, frame, 8 * width)
        with self._floats as floats, self._path.open("wb") as file:
            file.write(struct.pack("<4sI8sIHHIIHH", b"RIFF", sizes[0], b"WAVEfmt ", *form))
            file.write(self._metadata + struct.pack("<4sI", b"data", sizes[1]))
            floats.seek(0)
            while data := floats.read(_IN_MEMORY_BYTES):
                file.write(data if kind == _FLOAT else _in_24_bits(data))
            file.write(bytes(size % 2))


def _guano_chunk(slowed: int) -> bytes:
    body = f"GUANO|Version: 1.0\nTE: {slowed}\n".encode()
    body += b"\n" * (len(body) % 2)
    return struct.pack("<4sI", b"guan", len(body)) + body


def _in_24_bits(floats: bytes) -> bytes:
    steps = np.rint(np.frombuffer(floats, "<f4") * 2**23).clip(max=2**23 - 1).astype("<i4")
    return steps.view(np.uint8).reshape(-1, 4)[:, :3].tobytes()
