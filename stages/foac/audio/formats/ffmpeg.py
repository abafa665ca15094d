"""Decodes a file with FFmpeg, to its real end.

FFmpeg opens the file itself. Given a Python stream, a library takes an error or an interrupt in
that stream for the end of the file.
"""

import os
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import Any

import av
import numpy as np

from foac.audio.formats.chunks import Chunks

# Plain containers only: a playlist in disguise must not make FFmpeg open other files.
_CONTAINERS = (
    "wav,w64,aiff,caf,au,flac,wv,ape,tta,ogg,mp3,aac,ac3,amr,nistsphere,voc,ircam,avr,pvf,"
    "mov,matroska,asf,avi,mpeg,mpegts"
)
_INDEXED = ("wav", "w64", "aiff", "caf", "flac")  # a timestamp in these is a count of samples
_OPUS_RATES_HZ = (8_000, 12_000, 16_000, 24_000, 48_000)
_JITTER_S, _LONGEST_GAP_S = 0.05, 3_600  # a jump in the timestamps between these is lost audio
_LEAD_S = 0.5  # a codec needs some frames to settle after a seek
_LAST_BYTES = 1 << 16  # an error this near the end means that the file was cut off


class DecodeError(Exception):
    """The content can't be decoded. The system's own errors are `OSError`."""


class Decoder:
    """The first audio stream of a file."""

    def __init__(self, path: Path, chunks: Chunks) -> None:
        self.path, self._chunks = path, chunks
        self.notes = {"header": chunks.note} if chunks.note else {}
        with self._open() as container:
            stream = container.streams.audio[0]
            codec = stream.codec_context
            self.rate_hz, self.channels = _recorded_rate_hz(codec), codec.layout.nb_channels
            self.stated_s = float((stream.duration or 0) * (stream.time_base or 0))
            kind = container.format.name
            # Only an MP3 with a Xing header has a start time. Any other's length is an estimate.
            has_xing = kind == "mp3" and bool(stream.start_time)
            self._states_length = has_xing or kind.startswith(("flac", "mov", "wv"))
            is_lossless = codec.name.startswith(("pcm_", "flac"))
            self.seeks_exactly = is_lossless and kind in _INDEXED and not chunks.runs_on
            untimed = kind in ("mp3", "aac", "ac3", "amr")
            self._loss = "later times may be early" if untimed else "that part is read as silence"

    def pieces(self, frames: int, start_s: float = 0) -> Iterator[np.ndarray | int]:
        """float32 (frames, channels), and the frames of each stretch that damage has taken.

        What lies well before `start_s` may be given as lost too, which is quick.
        """
        with self._open() as container:
            stream = container.streams.audio[0]
            converter = _Converter(stream.codec_context.sample_rate, self.rate_hz, frames)
            if stream.codec_context.name == "flac":
                stream.codec_context.options = {"err_detect": "crccheck+explode"}
            tick_s = float(stream.time_base or 0)
            done_s, shift_s, lost_at_s = 0.0, None, None  # timestamps run `shift_s` ahead
            decoded = self._frames(container, stream)
            if start_s > _LEAD_S:
                if (landed := self._seek(container, stream, start_s - _LEAD_S)) is None:
                    yield from self.pieces(frames)
                    return
                done_s, decoded = landed
                yield round(done_s * self.rate_hz)
            for frame in decoded:
                if frame is None:
                    lost_at_s = done_s
                    continue
                if frame.pts is not None:
                    stamp_s = frame.pts * tick_s
                    gap_s = 0.0 if shift_s is None else stamp_s - shift_s - done_s
                    if (_JITTER_S if lost_at_s is None else 0) < gap_s < _LONGEST_GAP_S:
                        yield from converter.flush()
                        yield round(gap_s * self.rate_hz)
                        lost_at_s, done_s = done_s, done_s + gap_s
                    shift_s = stamp_s - done_s
                if lost_at_s is not None:
                    self.notes.setdefault("damage", f"damaged at {lost_at_s:.1f} s; {self._loss}")
                yield from converter.convert(frame)
                done_s, lost_at_s = done_s + frame.samples / frame.sample_rate, None
            yield from converter.flush()
        if lost_at_s is not None and not done_s:
            raise DecodeError
        if self._states_length and done_s < self.stated_s - 2 * _JITTER_S:
            note = f"cut off: its header promises {self.stated_s:.1f} s, it has {done_s:.1f} s"
            self.notes.setdefault("header", note)
        elif lost_at_s is not None:
            self.notes.setdefault("header", "its end is cut off or damaged; the rest is used")
        elif self._states_length and not self.stated_s:
            self.notes.setdefault("header", "its header was never finished; the audio is recovered")

    def _seek(self, container: Any, stream: Any, time_s: float) -> tuple[float, Iterator] | None:
        """The time at which it lands, a little early, and the frames from there."""
        if self._chunks.runs_on or not stream.time_base:
            return None
        first = next(self._frames(container, stream), None)
        if first is None or first.pts is None:
            return None
        try:
            container.seek(first.pts + int(time_s / stream.time_base), stream=stream)
        except av.FFmpegError:
            return None
        frame = next(filter(None, decoded := self._frames(container, stream)), None)
        if frame is None or frame.pts is None:
            return None
        landed_s = float((frame.pts - first.pts) * stream.time_base)
        return (landed_s, chain([frame], decoded)) if 0 <= landed_s < time_s + _LEAD_S / 2 else None

    def _open(self) -> Any:
        options = {"format_whitelist": _CONTAINERS, "ignore_length": f"{self._chunks.runs_on:d}"}
        if self._chunks.audio_at:  # its header names the codec, so FFmpeg need hardly guess
            options |= {"max_probe_packets": "1", "max_size": "32768"}
        try:
            container = av.open(
                f"file:{os.fspath(self.path)}", container_options=options, metadata_errors="ignore"
            )
        except av.FFmpegError as error:
            raise _as_ours(error) from None
        if not (container.streams.audio and container.streams.audio[0].codec_context):
            container.close()
            raise DecodeError
        return container

    def _frames(self, container: Any, stream: Any) -> Iterator[Any]:
        """None stands for a packet that can't be decoded."""
        codec, position = stream.codec_context, 0
        # Only FFmpeg's WAV reader can be told to ignore a header's length.
        raw = self._chunks.runs_on and container.format.name != "wav" and "pcm_" in codec.name
        try:
            for packet in self._raw_packets(codec) if raw else container.demux(stream):
                position = packet.pos or position
                try:
                    yield from codec.decode(packet)
                except av.FFmpegError:
                    yield None
        except av.FFmpegError as error:
            if isinstance(error, OSError) or self.path.stat().st_size - position > _LAST_BYTES:
                raise _as_ours(error) from None
            yield None

    def _raw_packets(self, codec: Any) -> Iterator[Any]:
        frame_bytes = max(1, (codec.bit_rate or 0) // codec.sample_rate // 8)
        with self.path.open("rb") as file:
            file.seek(self._chunks.audio_at)
            while len(data := file.read(4096 * frame_bytes)) >= frame_bytes:
                yield av.Packet(data)


class _Converter:
    """Frames to blocks of one rate and layout, though those may change in a joined file."""

    def __init__(self, decoded_hz: int, rate_hz: int, frames: int) -> None:
        # Opus holds nothing above what it was given, so it needs no filter. libopus uses none.
        self._step = max(1, decoded_hz // rate_hz)
        self._rate_hz, self._frames = rate_hz * self._step, frames * self._step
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
        self._reads = ()

    def _resample(self, frame: Any) -> Iterator[np.ndarray]:
        try:
            blocks = self._resampler.resample(frame)
        except (av.FFmpegError, ValueError):
            raise DecodeError from None
        for block in blocks:
            yield block.to_ndarray().reshape(block.samples, -1)[:: self._step]


def _as_ours(error: av.FFmpegError) -> Exception:
    return OSError(error.errno, error.strerror) if isinstance(error, OSError) else DecodeError()


def _recorded_rate_hz(codec: Any) -> int:
    """Opus is always decoded at 48 kHz, but its header says what the encoder was given."""
    if codec.name != "opus" or len(header := codec.extradata or b"") < 16:
        return codec.sample_rate
    given_hz = int.from_bytes(header[12:16], "little") or 48_000
    return next((rate_hz for rate_hz in _OPUS_RATES_HZ if rate_hz >= given_hz), 48_000)
