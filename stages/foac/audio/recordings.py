"""Audio as it was recorded, from a file or an array, a block of frames at a time."""

import io
import os
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import soundfile

from foac.core.errors import FoacError

MIN_RATE_HZ, MAX_RATE_HZ, MAX_CHANNELS = 1_000, 2_000_000, 64
BLOCK_FRAMES = 1 << 18
_SIZE_UNKNOWN = 0xFFFFFFFF
_LOUDEST = 1e12  # beyond this, sums of squares overflow
_CORRUPT = "is corrupt or not audio. Export it again, as WAV or FLAC, or remove it"


class AudioError(FoacError):
    """A clip that can't be used."""

    def __init__(self, source: object, cause: str) -> None:
        super().__init__(f"{source}: {cause}")
        self.cause = cause


class Recording:
    name: str
    rate_hz: int
    notes: tuple[str, ...] = ()  # what the user should know about how it is read
    frames: int | None = None  # if that is known without decoding

    def blocks(self) -> Iterator[np.ndarray]:
        """float32 (frames, channels), from the start. Never empty."""
        empty = True
        for block in self._blocks():
            if not block.size:
                continue
            if not np.abs(block).max() < _LOUDEST:
                cause = "holds NaN or infinite samples. Export it again or remove it"
                raise AudioError(self.name, cause)
            empty = False
            yield block
        if empty:
            raise AudioError(self.name, "holds no audio (0 frames). Export it again or remove it")

    def duration_s(self) -> float:
        return (self.frames or sum(map(len, self.blocks()))) / self.rate_hz

    def _blocks(self) -> Iterator[np.ndarray]:
        raise NotImplementedError

    def _check_limits(self, channels: int) -> None:
        if not MIN_RATE_HZ <= self.rate_hz <= MAX_RATE_HZ:
            limits = f"{MIN_RATE_HZ} to {MAX_RATE_HZ} Hz"
            raise AudioError(self.name, f"its sample rate, {self.rate_hz} Hz, is outside {limits}")
        if channels > MAX_CHANNELS:
            raise AudioError(self.name, f"has {channels} channels; the most is {MAX_CHANNELS}")


class ArrayRecording(Recording):
    def __init__(self, name: str, samples: Any, rate_hz: Any) -> None:
        """Of two axes, the shorter is the channels. Integers span their type's range."""
        self.name, values = name, np.asarray(samples)
        if values.dtype.kind not in "fiu" or values.ndim not in (1, 2):
            raise AudioError(name, "should be an array of numbers, with one axis or two")
        if not (isinstance(rate_hz, int | float | np.number) and np.isfinite(rate_hz)):
            raise AudioError(name, "has no sample rate. Pass (array, rate), or `sample_rate`")
        if values.ndim == 1:
            values = values[:, None]
        self._values = values if len(values) >= values.shape[1] else values.T
        self.rate_hz, self.frames = round(float(rate_hz)), len(self._values)
        self._check_limits(self._values.shape[1])

    def _blocks(self) -> Iterator[np.ndarray]:
        kind = self._values.dtype
        half = 1.0 if kind.kind == "f" else 2.0 ** (8 * kind.itemsize - 1)
        for start in range(0, len(self._values), BLOCK_FRAMES):
            block = self._values[start : start + BLOCK_FRAMES].astype(np.float32)
            yield block / np.float32(half) - (kind.kind == "u")


class FileRecording(Recording):
    def __init__(self, path: Path) -> None:
        """Its content decides the format, not its name. The file is never changed."""
        self.path, self.name = path, str(path)
        self._mend: tuple[int, bytes] | None = None
        with self._errors():
            if path.exists() and not path.is_file():
                raise AudioError(path, "is not a regular file")
            if path.stat().st_size == 0:
                raise AudioError(path, "the file is empty (0 bytes). Copy it again or remove it")
            self._check_wav_header()
            try:
                with self._libsndfile() as file:
                    self.rate_hz, channels, self._native = file.samplerate, file.channels, True
                    # In other formats the header's count can be an estimate.
                    self.frames = file.frames if file.format in ("WAV", "WAVEX", "RF64") else None
            except soundfile.LibsndfileError:
                first = next(self._ffmpeg(), None)
                if first is None:
                    raise AudioError(path, _CORRUPT) from None
                self.rate_hz, channels = first.sample_rate, first.layout.nb_channels
                self._native = False
        self._check_limits(channels)

    def _blocks(self) -> Iterator[np.ndarray]:
        with self._errors():
            if not self._native:
                yield from _joined(frame.to_ndarray().T for frame in self._ffmpeg())
                return
            with self._libsndfile() as file:
                while len(block := file.read(BLOCK_FRAMES, dtype="float32", always_2d=True)):
                    yield block

    @contextmanager
    def _errors(self) -> Iterator[None]:
        try:
            yield
        except soundfile.LibsndfileError:
            raise AudioError(self.path, _CORRUPT) from None
        except OSError as error:
            raise AudioError(self.path, f"can't be opened ({error.strerror})") from None

    def _check_wav_header(self) -> None:
        """Catch the WAV files that libsndfile reads short without a word."""
        size = self.path.stat().st_size
        with self.path.open("rb") as file:
            start = file.read(12)
            if start[:4] != b"RIFF" or start[8:] != b"WAVE":
                return
            while len(chunk := file.read(8)) == 8:
                name, promised = struct.unpack("<4sI", chunk)
                if name != b"data":
                    file.seek(promised + promised % 2, io.SEEK_CUR)
                    continue
                present = size - file.tell()
                if promised in (0, _SIZE_UNKNOWN) and present > 0:
                    self._mend = file.tell() - 4, struct.pack("<I", min(present, _SIZE_UNKNOWN))
                    self.notes = ("its header was never finished; the audio is recovered",)
                    if present > _SIZE_UNKNOWN:
                        raise AudioError(self.path, "is unfinished and over 4 GB. Make it FLAC")
                elif promised > present:
                    self.notes = (
                        f"cut off: its header promises {promised} bytes, it has {present}",
                    )
                return

    @contextmanager
    def _libsndfile(self) -> Iterator[soundfile.SoundFile]:
        # Python opens the file, since libsndfile takes hints from a name and garbles some names.
        with _Mended(self.path, self._mend) as stream, soundfile.SoundFile(stream) as file:
            yield file

    def _ffmpeg(self) -> Iterator[Any]:
        import av

        # Containers of audio only: a playlist in disguise must not make FFmpeg open other files.
        formats = {"format_whitelist": "mov,aac,mp3,ogg,flac,wav,matroska,asf,amr,caf,aiff,wv"}
        try:
            with self.path.open("rb") as file, av.open(file, "r", container_options=formats) as box:
                to_float = av.AudioResampler(format="fltp")
                for raw in box.decode(box.streams.audio[0]):
                    yield from to_float.resample(raw)
        except (av.FFmpegError, IndexError, ValueError, OSError):
            raise AudioError(self.path, _CORRUPT) from None


class _Mended(io.FileIO):
    """A file, read as if these bytes stood at this offset."""

    def __init__(self, path: Path, mend: tuple[int, bytes] | None) -> None:
        super().__init__(os.open(path, os.O_RDONLY | getattr(os, "O_BINARY", 0)))
        self._offset, self._bytes = mend or (0, b"")

    def readinto(self, buffer: Any) -> int:
        start, count = self.tell(), super().readinto(buffer) or 0
        for position, value in enumerate(self._bytes, self._offset - start):
            if 0 <= position < count:
                memoryview(buffer)[position] = value
        return count


def _joined(pieces: Iterator[np.ndarray]) -> Iterator[np.ndarray]:
    waiting: list[np.ndarray] = []
    for piece in pieces:
        waiting.append(piece)
        if len(waiting) * len(piece) >= BLOCK_FRAMES:
            yield np.concatenate(waiting)
            waiting = []
    if waiting:
        yield np.concatenate(waiting)


def excerpts(
    recording: Recording, spans_s: list[tuple[float, float]]
) -> Iterator[tuple[int, np.ndarray]]:
    """The frames of each span, by its index, in pieces. Any format is read once, with no seek."""
    spans = np.rint(np.reshape(spans_s, (-1, 2)) * recording.rate_hz).astype(np.int64)
    position = 0
    for block in recording.blocks():
        within = (spans - position).clip(0, len(block))
        for index in np.flatnonzero(within[:, 0] < within[:, 1]):
            yield int(index), block[within[index, 0] : within[index, 1]].copy()
        position += len(block)
        if (spans[:, 1] <= position).all():
            return
