"""Decodes a file or a pipe with FFmpeg, to its real end, as blocks of one rate and layout."""

import os
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import suppress
from itertools import chain, islice
from pathlib import Path
from typing import Any

import av
import numpy as np

from foac.audio.formats import packets
from foac.audio.formats.chunks import WAV_MAGICS, Chunks
from foac.audio.formats.joined import JoinedFiles
from foac.audio.formats.packets import DecodeError, Frames
from foac.audio.formats.streams import StreamFrames, open_header

_INDEXED = ("wav", "w64", "aiff", "caf", "flac")  # a timestamp in these is a count of samples
_JITTER_S, _LONGEST_GAP_S = 0.05, 3_600  # a jump in the timestamps between these is lost audio
_LEAD_S = 0.5  # a codec needs some frames to settle after a seek
_UNSETTLED = 4  # of a lossy codec's frames, which a glimpse passes over
_LAST_BYTES = 1 << 16  # an error this near the end means that the file was cut off

# float32 (frames, channels), and the frames of each stretch that damage has taken.
Pieces = Iterator[np.ndarray | int]


class _Decoder:
    def __init__(self, codec: Any) -> None:
        self.rate_hz, self.channels = packets.recorded_rate_hz(codec), codec.layout.nb_channels
        self._decoded_hz, self.notes = codec.sample_rate, dict[str, str]()
        is_untimed = codec.name.startswith(("mp3", "aac", "ac3", "amr"))
        self._loss = "later times may be early" if is_untimed else "that part is read as silence"

    def _pieces(
        self, decoded: Frames, frames: int | None, done_s: float = 0.0
    ) -> Generator[np.ndarray | int, None, tuple[float, bool]]:
        """In blocks of `frames`. Returns the time at the end, and whether the end was lost."""
        converter = _Converter(self._decoded_hz, self.rate_hz, frames)
        shift_s, lost_at_s = None, None  # timestamps run `shift_s` ahead
        for found in decoded:
            if found is None:
                lost_at_s = done_s
                continue
            frame, stamp_s = found
            gap_s = 0.0 if stamp_s is None or shift_s is None else stamp_s - shift_s - done_s
            if (_JITTER_S if lost_at_s is None else 0) < gap_s < _LONGEST_GAP_S:
                yield from converter.flush()
                yield round(gap_s * self.rate_hz)
                lost_at_s, done_s = done_s, done_s + gap_s
            shift_s = shift_s if stamp_s is None else stamp_s - done_s
            if lost_at_s is not None:
                self.notes.setdefault("damage", f"damaged at {lost_at_s:.1f} s; {self._loss}")
            yield from converter.convert(frame)
            done_s, lost_at_s = done_s + frame.samples / frame.sample_rate, None
        yield from converter.flush()
        if lost_at_s is not None and not done_s:
            raise DecodeError
        return done_s, lost_at_s is not None


class PipeDecoder(_Decoder):
    """If its writer starts again in another format, that is brought to the first one's."""

    def __init__(self, read: Callable[[int], bytes], raw_rate_hz: int | None) -> None:
        """`read` gives whatever has come. This waits for the first samples."""
        self.stream = StreamFrames(read, raw_rate_hz)
        if self.stream.is_empty:
            raise DecodeError("is empty. Check the program that writes to it")
        if (first := next(filter(None, decoded := iter(self.stream)), None)) is None:
            raise DecodeError
        super().__init__(self.stream.codec)
        self._decoded = chain([first], decoded)

    def pieces(self) -> Pieces:
        """As they come."""
        yield from self._pieces(self._decoded, None)


class FileDecoder(_Decoder):
    """The first audio stream of a file.

    FFmpeg opens the file itself. Given a Python stream, it takes an interrupt for the file's end.
    """

    def __init__(self, path: Path, chunks: Chunks) -> None:
        self.path, self._chunks = path, chunks
        try:
            opened, is_refused = self._open(), False
        except DecodeError:
            # FFmpeg refuses most big-endian WAV, and some of the sizes that it writes to a pipe.
            if not (chunks.runs_on or chunks.magic == b"RIFX"):
                raise
            with path.open("rb") as file:
                opened, is_refused = open_header(JoinedFiles(file.read).header()), True
        with opened as container:
            stream, kind = container.streams.audio[0], container.format.name
            super().__init__(codec := stream.codec_context)
            ticks = 0 if is_refused else stream.duration or 0
            self.stated_s = float(ticks * (stream.time_base or 0))
            # Only an MP3 with a Xing header has a start time. Any other's length is an estimate.
            has_xing = kind == "mp3" and bool(stream.start_time)
            self._states_length = has_xing or kind.startswith(("flac", "mov", "wv"))
            is_pcm = codec.name.startswith("pcm_")
            is_plain = is_pcm or chunks.magic in WAV_MAGICS
            # AU has no chunks that would show whether another file is joined to it.
            self._is_a_stream = is_refused or (chunks.runs_on and is_plain) or kind == "au"
            is_lossless = is_pcm or codec.name == "flac"
            self.seeks_exactly = is_lossless and kind in _INDEXED
            self.seeks_exactly &= not (chunks.runs_on or is_refused)
        if chunks.note:
            self.notes["header"] = chunks.note

    def pieces(self, frames: int, start_s: float = 0) -> Pieces:
        """What lies well before `start_s` may be given as lost too, which is quick."""
        if self._is_a_stream:
            with self.path.open("rb") as file:
                yield from self._pieces(iter(StreamFrames(file.read)), frames)
            return
        with self._open() as container:
            done_s, decoded = 0.0, self._frames(container)
            if start_s > _LEAD_S:
                if (landed := self._seek(container, start_s - _LEAD_S)) is None:
                    yield from self.pieces(frames)
                    return
                done_s, decoded = landed
                yield round(done_s * self.rate_hz)
            done_s, is_end_lost = yield from self._pieces(decoded, frames, done_s)
        if self._states_length and done_s < self.stated_s - 2 * _JITTER_S:
            note = f"cut off: its header promises {self.stated_s:.1f} s, it has {done_s:.1f} s"
            self.notes.setdefault("header", note)
        elif is_end_lost:
            self.notes.setdefault("header", "its end is cut off or damaged; the rest is used")
        elif self._states_length and not self.stated_s:
            self.notes.setdefault("header", "its header was never finished; the audio is recovered")

    def glimpses(self, times_s: Iterable[float], frames: int) -> Iterator[np.ndarray]:
        """Up to so many frames from about each time. It needs a file that `can_seek`."""
        with self._open() as container:
            stream = container.streams.audio[0]
            for time_s in times_s:
                found = np.empty((0, self.channels), np.float32)
                with suppress(av.FFmpegError):
                    ticks = (stream.start_time or 0) + int(time_s / stream.time_base)
                    container.seek(ticks, stream=stream)
                    unsettled = 0 if self.seeks_exactly else _UNSETTLED
                    pieces = self._pieces(islice(self._frames(container), unsettled, None), frames)
                    found = next((p for p in pieces if not isinstance(p, int)), found)
                yield found

    @property
    def can_seek(self) -> bool:
        return not (self._is_a_stream or self._chunks.runs_on)

    def _seek(self, container: Any, time_s: float) -> tuple[float, Frames] | None:
        """The time at which it lands, a little early, and the frames from there."""
        stream = container.streams.audio[0]
        first = None if self._chunks.runs_on else next(self._frames(container), None)
        if first is None or first[1] is None:
            return None
        try:
            container.seek(first[0].pts + int(time_s / stream.time_base), stream=stream)
        except av.FFmpegError:
            return None
        found = next(filter(None, decoded := self._frames(container)), None)
        if found is None or found[1] is None:
            return None
        landed_s = float((found[0].pts - first[0].pts) * stream.time_base)
        return (landed_s, chain([found], decoded)) if 0 <= landed_s < time_s + _LEAD_S / 2 else None

    def _open(self) -> Any:
        name, chunks = f"file:{os.fspath(self.path)}", self._chunks
        return packets.open_audio(name, chunks.magic, ignore_length=f"{chunks.runs_on:d}")

    def _frames(self, container: Any) -> Frames:
        stream, position = container.streams.audio[0], 0
        codec, tick_s = packets.codec_of(container, self._chunks.magic), stream.time_base or 0
        try:
            for packet in container.demux(stream):
                position = packet.pos or position
                yield from packets.decode(codec, [packet], float(tick_s))
        except av.FFmpegError as error:
            if isinstance(error, OSError) or self.path.stat().st_size - position > _LAST_BYTES:
                raise packets.as_ours(error) from None
            yield None


class _Converter:
    """Frames to blocks of one rate and layout, though those may change in a joined file."""

    def __init__(self, decoded_hz: int, rate_hz: int, frames: int | None) -> None:
        # Opus holds nothing above what it was given, so it needs no filter. libopus uses none.
        self._step, self._phase = max(1, decoded_hz // rate_hz), 0
        self._rate_hz, self._frames = rate_hz * self._step, frames and frames * self._step
        self._layout: Any = None
        self._resampler: Any = None
        self._reads: tuple[Any, ...] = ()

    def convert(self, frame: Any) -> Iterator[np.ndarray]:
        if (kind := (frame.format.name, frame.layout.name, frame.sample_rate)) != self._reads:
            yield from self.flush()
            self._reads, self._layout = kind, self._layout or frame.layout
            self._resampler = av.AudioResampler("flt", self._layout, self._rate_hz, self._frames)
        frame.pts = None
        yield from self._resample(frame)

    def flush(self) -> Iterator[np.ndarray]:
        if self._reads:
            yield from self._resample(None)
        self._reads, self._phase = (), 0

    def _resample(self, frame: Any) -> Iterator[np.ndarray]:
        try:
            blocks = self._resampler.resample(frame)
        except (av.FFmpegError, ValueError):
            raise DecodeError from None
        for block in blocks:
            yield block.to_ndarray().reshape(block.samples, -1)[self._phase :: self._step]
            self._phase = (self._phase - block.samples) % self._step
