"""Decodes bytes in the order in which they come: a pipe, or a file that outruns its header."""

import io
import math
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import accumulate, chain
from typing import Any

import av

from foac.audio.formats.chunks import as_whole_file
from foac.audio.formats.joined import JoinedFiles
from foac.audio.formats.packets import DecodeError, Frames, codec_of, decode, open_audio, pcm_codec

_SNIFFED_BYTES, _LAST_BYTES = 8_192, 1 << 16
_ANALYSED_US = "500000"  # by default FFmpeg would hold 5 s back, to learn about the stream
# How formats start that can't be taken for samples, though `JoinedFiles` sees no header there.
_OTHER_STARTS = re.compile(rb"ID3[\x02-\x04]\x00|wvpk|NIST_1A|0&\xb2u|RIFF")
# How MP3, AAC, AC-3 and MPEG's streams start. Samples may start so too.
_FRAME_STARTS = re.compile(rb"\xff[\xe2-\xfd]|\x0b\x77|G[\x00\x01\x1f\x40\x41\x50]|\0\0\x01\xba")


class StreamFrames:
    """The frames of all its files, one after another."""

    def __init__(self, read: Callable[[int], bytes], raw_rate_hz: int | None = None) -> None:
        """With `raw_rate_hz`, bytes in no known format are 16-bit mono samples."""
        self._files, self._raw_rate_hz = JoinedFiles(read), raw_rate_hz
        self.codec: Any = None  # of the current file
        self.is_raw = False

    @property
    def is_empty(self) -> bool:
        return not self._files.peek(0, 1)

    @property
    def is_at_limit(self) -> bool:
        return self._files.is_at_limit

    def __iter__(self) -> Frames:
        yield from self._file_frames()
        while self._files.next_file():
            try:
                yield from self._file_frames()
            except DecodeError:  # as when a writer dies before its first samples
                if self._is_much_left():
                    raise
                yield None

    def _file_frames(self) -> Frames:
        files = self._files
        magic, self.is_raw = files.peek(0, 4), False
        if header := files.header():
            with open_header(header) as container:
                stated, codec = container.streams.audio[0].codec_context, codec_of(container, magic)
                if codec.name.startswith("pcm_"):
                    frame_bytes = stated.bit_rate // codec.sample_rate // 8
                    yield from self._samples(codec, frame_bytes, files.audio())
                    return
            yield from self._demuxed(chain([header], files.audio()), magic)
        elif self._raw_rate_hz is None or self._has_a_format():
            yield from self._demuxed(files.pieces(is_coded=True), magic)
        else:
            self.is_raw = True
            codec = pcm_codec("pcm_s16le", self._raw_rate_hz, "mono")
            yield from self._samples(codec, 2, files.pieces())

    def _samples(self, codec: Any, frame_bytes: int, pieces: Iterator[bytes]) -> Frames:
        """As soon as they come. A demuxer would fill a packet first, and stop at a stated size."""
        self.codec, waiting = codec, b""
        for data in pieces:
            waiting += data
            if whole := len(waiting) - len(waiting) % max(1, frame_bytes):
                packet = av.Packet(whole)
                packet.update(waiting[:whole])
                yield from decode(codec, [packet])
            waiting = waiting[whole:]

    def _demuxed(self, pieces: Iterator[bytes], magic: bytes) -> Frames:
        source = _Pieces(pieces)
        try:
            with open_audio(source, magic, analyzeduration=_ANALYSED_US, ignore_length="1") as file:
                stream, self.codec = file.streams.audio[0], codec_of(file, magic)
                frames = decode(self.codec, file.demux(stream), float(stream.time_base or 0))
                for number, found in enumerate(frames):
                    yield found if number or found is None else (found[0], math.nan)  # a new clock
        except av.FFmpegError:
            yield None
        finally:
            source.raise_error()
        if self._is_much_left():
            raise DecodeError

    def _is_much_left(self) -> bool:
        """It passes over the rest of the file, if that is little."""
        return any(left > _LAST_BYTES for left in accumulate(map(len, self._files.pieces())))

    def _has_a_format(self) -> bool:
        """If it only starts as one does, most of its first bytes must decode."""
        if self._files.has_header() or _OTHER_STARTS.match(self._files.peek(0, 8)):
            return True
        if not _FRAME_STARTS.match(self._files.peek(0, 4)):
            return False
        start, decoded = self._files.peek(0, _SNIFFED_BYTES), 0
        with suppress(DecodeError, av.FFmpegError), open_audio(io.BytesIO(start), b"") as file:
            for packet in file.demux(file.streams.audio[0]):
                with suppress(av.FFmpegError):
                    decoded += packet.size * bool(packet.decode() and packet.size < len(start) / 3)
            return file.format.name == "mpegts" or decoded > len(start) / 2
        return start[:1] == start[188:189] == start[376:377] == start[564:565] == b"G"  # MPEG-TS


def open_header(header: bytes) -> Any:
    """A container that names its codec, and has no audio to speak of."""
    if not header:
        raise DecodeError
    return open_audio(io.BytesIO(as_whole_file(header)), header[:4])


class _Pieces:
    """A file for FFmpeg that can't seek. FFmpeg takes an error in it for the end."""

    def __init__(self, pieces: Iterator[bytes]) -> None:
        self._pieces, self._waiting = pieces, b""
        self._error: BaseException | None = None

    def read(self, count: int) -> bytes:
        try:
            data = self._waiting or next(self._pieces, b"")
        except BaseException as error:
            self._error, data = error, b""
        self._waiting = data[count:]
        return data[:count]

    def raise_error(self) -> None:
        if self._error is not None:
            raise self._error
