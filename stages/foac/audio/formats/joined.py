"""Splits a stream of bytes into its files, for a writer may start again at any byte.

FFmpeg would take the next header for audio, and all later samples could be out of step.
"""

import re
from collections.abc import Callable, Iterator

from foac.audio.formats.chunks import LAYOUTS, SLACK, Layout, find_audio, tags_end

# MP3, AAC, AC-3 and MPEG-TS need none: FFmpeg finds each of their frames by itself.
_HEADER = re.compile(
    rb"RIFF....WAVE|RIFX....WAVE|RF64....WAVE|BW64....WAVE|riff\x2e\x91\xcf\x11|FORM....AIF[FC]"
    rb"|caff\x00\x01\x00\x00|\.snd\x00\x00.{6}\x00\x00\x00|fLaC[\x00\x80]\x00\x00\x22"
    rb"|OggS\x00\x02\x00{8}|\x1a\x45\xdf\xa3.{1,8}\x42\x86\x81|#!AMR(?:-WB)?\n"
    rb"|FLV\x01.\0\0\0\x09\0|nut/multimedia container"
    # WavPack's first block has the index 0, and a flag for the first channel.
    rb"|\0\0\0.ftyp[ -~]{4}|wvpk.{5}\x04\0.{5}\0{4}.{5}[\x08-\x0f\x18-\x1f\x88-\x8f\x98-\x9f]",
    re.DOTALL,
)
_LONGEST_HEADER, _READ_BYTES = 26, 1 << 16
# A container's first bytes may hold another format's header, and Ogg has one for each track.
_NESTING_BYTES, _TRACKS_BYTES = 8_192, 256
_WAV_LIMIT = 2**31 - 2**25  # of the sizes that writers give for "as long as can be"


class JoinedFiles:
    """It reads the current file, up to the next header. `read` gives whatever has come."""

    def __init__(self, read: Callable[[int], bytes]) -> None:
        self._read, self._has_ended = read, False
        self._data, self._at = bytearray(), 0  # from a little before the bytes that are due
        self._start = self._searched = 0  # of this file, and how far it is known to go
        self._end: int | None = None
        self._magic = b""
        self.is_at_limit = False  # the last file ended since its format could hold no more

    def next_file(self) -> bool:
        """Moves on, once this one has been read. False if there is no other."""
        if self._end is None:
            return False
        self._at = self._start = self._searched = self._end
        self._end, self._magic = None, b""
        return True

    def peek(self, position: int, count: int) -> bytes:
        """Counted from the bytes that are due. It waits, and gives fewer only at the file's end."""
        while self._ready(_LONGEST_HEADER) < position + count and self._fill():
            pass
        end = min(position + count, self._ready(0))
        return bytes(self._data[self._at + position : self._at + end])

    def has_header(self) -> bool:
        return bool(_HEADER.match(self.peek(0, _LONGEST_HEADER)))

    def header(self) -> bytes:
        """All before the audio, in the formats that have chunks."""
        layout = LAYOUTS.get(self.peek(0, 4))
        found = layout and find_audio(self.peek, layout)
        return self.peek(0, found[0]) if found else b""

    def pieces(self, is_coded: bool = False) -> Iterator[bytes]:
        """The rest of this file as it comes. A decoder must not wait for a packet's last bytes."""
        while data := self._take(_READ_BYTES, 0 if is_coded else _LONGEST_HEADER):
            yield data

    def audio(self) -> Iterator[bytes]:
        """What follows `header`, without the tags after it. It goes on past its stated size."""
        layout: Layout = LAYOUTS[self.peek(0, 4)]
        start, promised = find_audio(self.peek, layout) or (0, 0)
        self._at, left = self._at + start, promised
        while left and (data := self._take(min(left, _READ_BYTES), _LONGEST_HEADER)):
            left -= len(data)
            yield data
        end = tags_end(self.peek, layout, -promised % layout.align)
        is_over = len(self.peek(end, SLACK + 1)) <= (SLACK if promised else 0)
        self.is_at_limit = is_over and not left and promised >= _WAV_LIMIT
        self._at += self._ready(0) if is_over else end
        yield from self.pieces()

    def _take(self, most: int, held: int) -> bytes:
        while self._ready(held) <= 0 and self._fill():
            pass
        data = bytes(self._data[self._at : self._at + max(0, min(most, self._ready(held)))])
        dropped = max(0, min(self._at + len(data), self._searched) - _LONGEST_HEADER)
        del self._data[:dropped]
        self._at, self._start = self._at + len(data) - dropped, self._start - dropped
        self._searched, self._end = self._searched - dropped, self._end and self._end - dropped
        return data

    def _ready(self, held: int) -> int:
        """The bytes that are due. The last `held` wait, since a header may begin among them."""
        self._search()
        if self._end is not None:
            return self._end - self._at
        return len(self._data) - self._at - (0 if self._has_ended else held)

    def _fill(self) -> bool:
        if self._end is not None or self._has_ended:
            return False
        self._data += (data := self._read(_READ_BYTES))
        self._has_ended = not data
        return True

    def _search(self) -> None:
        if self._end is not None or self._searched == len(self._data):
            return
        if len(self._magic) < 4:
            self._magic = bytes(self._data[self._start : self._start + 4])
        first = max(self._start + 1, self._searched - _LONGEST_HEADER)
        starts = (found.start() for found in _HEADER.finditer(self._data, first))
        self._end, self._searched = next(filter(self._is_a_file, starts), None), len(self._data)

    def _is_a_file(self, position: int) -> bool:
        if self._magic in LAYOUTS:
            return True
        is_alike = self._data[position : position + 4] == self._magic
        return position - self._start >= (_TRACKS_BYTES if is_alike else _NESTING_BYTES)
