"""Audio as it was recorded, from a file or an array, a block of frames at a time."""

import functools
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from foac.audio.folders import CONVERT_FIRST
from foac.audio.formats.chunks import read_chunks
from foac.audio.formats.ffmpeg import FileDecoder
from foac.audio.formats.metadata import read_metadata
from foac.audio.formats.packets import DecodeError
from foac.audio.formats.triggered import MARKER_FRAMES, split_at_markers
from foac.audio.samples import SampleMeter
from foac.core.errors import FoacError

MIN_RATE_HZ, MAX_RATE_HZ, MAX_CHANNELS = 1_000, 2_000_000, 64
BLOCK_FRAMES = 1 << 18
_LOUDEST = 1e12  # beyond this, sums of squares overflow
_LEAST_S = 0.001  # of model time
_CORRUPT = "is corrupt or not audio. Export it again, as WAV or FLAC, or remove it"


class AudioError(FoacError):
    """A clip that can't be used."""

    def __init__(self, source: object, cause: str) -> None:
        super().__init__(f"{source}: {cause}")
        self.cause = cause


class Recording:
    name: str
    rate_hz: int
    stated_s: float = 0.0  # its length, if it states one. A header may be wrong
    seeks_exactly = False
    channel: int | None = None  # the only one that is read, counted from 1

    @property
    def notes(self) -> tuple[str, ...]:
        """What the user should know about how it has been read so far."""
        return ()

    def blocks(self) -> Iterator[np.ndarray]:
        """float32 (frames, channels), from the start. Never empty."""
        empty = True
        for block in map(self._chosen, self._blocks()):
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
        return sum(map(len, self.blocks())) / self.rate_hz

    def _blocks(self) -> Iterator[np.ndarray]:
        raise NotImplementedError

    def _chosen(self, frames: np.ndarray) -> np.ndarray:
        return frames if self.channel is None else frames[:, self.channel - 1 : self.channel]

    def _check_limits(self, channels: int) -> None:
        if not MIN_RATE_HZ <= self.rate_hz <= MAX_RATE_HZ:
            limits = f"{MIN_RATE_HZ} to {MAX_RATE_HZ} Hz"
            raise AudioError(self.name, f"its sample rate, {self.rate_hz} Hz, is outside {limits}")
        if channels > MAX_CHANNELS:
            raise AudioError(self.name, f"has {channels} channels; the most is {MAX_CHANNELS}")
        if self.channel is not None and self.channel > channels:
            raise AudioError(self.name, f"has no channel {self.channel}, but only {channels}")


class ArrayRecording(Recording):
    def __init__(self, name: str, samples: Any, rate_hz: Any, channel: int | None = None) -> None:
        """Of two axes, the shorter is the channels. Integers span their type's range."""
        self.name, self.channel, values = name, channel, np.asarray(samples)
        if values.dtype.kind not in "fiu" or values.ndim not in (1, 2):
            raise AudioError(name, "should be an array of numbers, with one axis or two")
        if not (isinstance(rate_hz, int | float | np.number) and np.isfinite(rate_hz)):
            raise AudioError(name, "has no sample rate. Pass (array, rate), or `sample_rate`")
        if values.ndim == 1:
            values = values[:, None]
        self._values = values if len(values) >= values.shape[1] else values.T
        self.rate_hz = round(float(rate_hz))
        self._check_limits(self._values.shape[1])
        self.stated_s = len(self._values) / self.rate_hz

    def _blocks(self) -> Iterator[np.ndarray]:
        kind = self._values.dtype
        half = 1.0 if kind.kind == "f" else 2.0 ** (8 * kind.itemsize - 1)
        for start in range(0, len(self._values), BLOCK_FRAMES):
            block = self._values[start : start + BLOCK_FRAMES].astype(np.float32)
            yield block / np.float32(half) - (kind.kind == "u")


class FileRecording(Recording):
    """Its content decides the format, not its name. The file is never changed.

    Its times can differ from those that a player shows: see `to_played_s`.
    """

    def __init__(self, path: Path, real_speed: bool = False, channel: int | None = None) -> None:
        """With `real_speed`, a time-expanded file gets the rate at which it was recorded."""
        self.path, self.name, self.channel = path, str(path), channel
        with self._errors():
            if path.exists() and not path.is_file():
                raise AudioError(path, "is not a regular file")
            if path.stat().st_size == 0:
                raise AudioError(path, "the file is empty (0 bytes). Copy it again or remove it")
            self.metadata = read_metadata(path, chunks := read_chunks(path))
            self._decoder = FileDecoder(path, chunks)
        self.speed = self.metadata.slowed if real_speed else 1.0  # against a player's
        self.rate_hz = round(self._decoder.rate_hz * self.speed)
        self.stated_s = self._decoder.stated_s / self.speed
        self.channels = self._decoder.channels  # that are decoded, even if only one is read
        self._check_limits(self.channels)
        self.is_triggered = self.metadata.triggered and self._decoder.channels == 1
        self.fills_gaps = self.is_triggered  # if set to False, `blocks` gives what a player plays
        self.seeks_exactly = self._decoder.seeks_exactly and not self.is_triggered
        self.skipped_s = 0.0  # if it is raised, `blocks` may give silence for about so long
        self.meter: SampleMeter | None = None

    def metered(self) -> SampleMeter:
        """It gets all that is decoded from now on."""
        self.meter = SampleMeter(self._decoder.rate_hz, self.channel)
        return self.meter

    @property
    def notes(self) -> tuple[str, ...]:
        notes = list(self._decoder.notes.values())
        if (slowed := self.metadata.slowed) != self.speed:
            notes.append(f"time-expanded {slowed:g} times, and heard as it plays")
        return tuple(notes)

    def to_played_s(self, time_s: float) -> float:
        """Where a player, such as Raven or Audacity, shows that moment."""
        ours, played = self._timelines
        return float(np.interp(time_s * self.rate_hz, ours, played)) / self._decoder.rate_hz

    def from_played_s(self, time_s: float) -> float:
        ours, played = self._timelines
        return float(np.interp(time_s * self._decoder.rate_hz, played, ours)) / self.rate_hz

    def between(self, start_s: float, end_s: float) -> np.ndarray:
        """float32 (frames, channels), as far as the recording goes. It seeks, so it is quick."""
        first, end = round(start_s * self.rate_hz), round(end_s * self.rate_hz)
        if self.is_triggered:
            pieces = split_at_markers(self._decoded())
        else:
            pieces = self._decoder.pieces(BLOCK_FRAMES // 8, start_s * self.speed)
        frames, position = np.zeros((end - first, self._decoder.channels), np.float32), -first
        with self._errors():
            for piece in pieces:
                if not isinstance(piece, int):
                    part = piece[max(0, -position) : len(frames) - position]
                    frames[max(0, position) :][: len(part)] = part
                position += piece if isinstance(piece, int) else len(piece)
                if position >= len(frames):
                    break
        return self._chosen(frames[: max(0, position)])

    def glimpses(self, times_s: np.ndarray, frames: int) -> np.ndarray:
        """float32 (times, frames, channels) from about each time, for an overview."""
        found = np.zeros(
            (len(times_s), frames, 1 if self.channel else self._decoder.channels), "f4"
        )
        if self.is_triggered or not self._decoder.can_seek:
            spans_s = [(time_s, time_s + frames / self.rate_hz) for time_s in times_s]
            pieces = ((index, piece) for index, piece, _ in excerpts(self, spans_s))
        else:
            glimpses = self._decoder.glimpses(times_s * self.speed, frames)
            pieces = ((index, self._chosen(piece)) for index, piece in enumerate(glimpses))
        with self._errors():
            for index, piece in pieces:
                found[index, : len(piece)] = piece[:frames]
        return found

    @functools.cached_property
    def _timelines(self) -> np.ndarray:
        """Both ends of each triggered file's gap, in our frames and then in a player's."""
        far, ours, played = 2**48, 0, 0
        knots = [(-far, -far), (0, 0)]
        for piece in split_at_markers(self._decoded()) if self.is_triggered else []:
            if isinstance(piece, int):
                knots += [(ours, played), (ours + piece, played + MARKER_FRAMES)]
                ours, played = knots[-1]
            else:
                ours, played = ours + len(piece), played + len(piece)
        return np.array([*knots, (ours + far, played + far)], float).T

    def _blocks(self) -> Iterator[np.ndarray]:
        blocks = self._decoded()
        return with_silence(split_at_markers(blocks), 1) if self.fills_gaps else blocks

    def _decoded(self) -> Iterator[np.ndarray]:
        with self._errors():
            pieces = self._decoder.pieces(BLOCK_FRAMES, self.skipped_s * self.speed)
            for block in with_silence(pieces, self._decoder.channels):
                if self.meter is not None:
                    self.meter.push(block)
                yield block

    @contextmanager
    def _errors(self) -> Iterator[None]:
        try:
            yield
        except DecodeError as error:
            cause = str(error) or CONVERT_FIRST.get(self.path.suffix.lower(), _CORRUPT)
            raise AudioError(self.path, cause) from None
        except OSError as error:
            raise AudioError(self.path, f"can't be opened or read ({error.strerror})") from None


def require_least_length(recording: Recording, length_s: float, expansion: float) -> None:
    if length_s < (least_s := _LEAST_S / expansion):
        cause = f"lasts less than {1000 * least_s:.3g} ms, which is the least. Give a longer clip"
        raise AudioError(recording.name, cause)


def with_silence(pieces: Iterator[np.ndarray | int], channels: int) -> Iterator[np.ndarray]:
    """A number stands for that many frames of silence."""
    for piece in pieces:
        if isinstance(piece, int):
            for start in range(0, piece, BLOCK_FRAMES):
                yield np.zeros((min(BLOCK_FRAMES, piece - start), channels), np.float32)
        else:
            yield piece


def excerpts(
    recording: Recording, spans_s: list[tuple[float, float]]
) -> Iterator[tuple[int, np.ndarray, bool]]:
    """Each span's index and frames, in pieces, and whether the piece ends the span.

    Any format is read once, with no seek. A span that runs past the end has no last piece.
    """
    spans = np.rint(np.reshape(spans_s, (-1, 2)) * recording.rate_hz).astype(np.int64)
    position = 0
    for block in recording.blocks():
        within = (spans - position).clip(0, len(block))
        position += len(block)
        for index in np.flatnonzero(within[:, 0] < within[:, 1]):
            piece = block[within[index, 0] : within[index, 1]].copy()
            yield int(index), piece, bool(spans[index, 1] <= position)
        if (spans[:, 1] <= position).all():
            return
