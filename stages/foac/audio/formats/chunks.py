"""Walks the chunks of WAV, AIFF, Wave64 and CAF files, whose headers are often wrong."""

import re
import struct
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

SLACK = 1024  # bytes after the last chunk that are taken for padding or a tag
_MOST_CHUNKS, _KEPT_BYTES, _LARGEST_TAG = 1_000, 1 << 16, 1 << 24
_SILENT_BYTES = 1 << 12
_KEPT = (b"fmt ", b"LIST", b"guan", b"bext", b"wamd")
_TAGS = (b"LIST", b"guan", b"wamd", b"bext", b"iXML", b"JUNK", b"cue ", b"id3", b"ID3", b"APET")

ReadAt = Callable[[int, int], bytes]  # from a position and a count; fewer only at the end


@dataclass(frozen=True)
class Layout:
    head: str  # a chunk's name and size, for `struct`
    first: int  # where the first chunk starts
    align: int
    data: bytes = b"data"
    lead: int = 0  # bytes of the data chunk before its audio
    counted: int = 0  # bytes of a chunk's head that its size includes


WAV_MAGICS = (b"RIFF", b"RF64", b"BW64", b"RIFX")
LAYOUTS = dict.fromkeys(WAV_MAGICS, Layout("<4sI", 12, 2)) | {
    b"RIFX": Layout(">4sI", 12, 2),
    b"FORM": Layout(">4sI", 12, 2, b"SSND", lead=8),
    b"riff": Layout("<4s12xQ", 40, 8, counted=24),
    b"caff": Layout(">4sQ", 8, 1, lead=4),
}


@dataclass
class Chunks:
    magic: bytes = b""  # the file's first four bytes
    bodies: dict[bytes, bytes] = field(default_factory=dict)  # of those that hold metadata
    runs_on: bool = False  # the audio goes on to the end of the file, whatever the header says
    note: str = ""  # what is wrong with the header


def read_chunks(path: Path) -> Chunks:
    """A file of another format has none."""
    size, has_audio = path.stat().st_size, False
    with path.open("rb") as file:

        def read(position: int, count: int) -> bytes:
            file.seek(min(position, size))
            return file.read(count)

        found = Chunks(read(0, 4))
        if (layout := LAYOUTS.get(found.magic)) is None:
            return found
        for name, body, length in _walk(read, layout, layout.first):
            if name in _KEPT:
                text = found.bodies.get(name, b"") + read(body, min(length, _KEPT_BYTES))
                found.bodies[name] = text[:_KEPT_BYTES]
            elif name in LAYOUTS and has_audio:
                found.runs_on, found.note = True, "other files are joined to it; all are read"
            elif name == layout.data and not has_audio:
                has_audio = True
                found.runs_on, found.note = _judge(read, layout, body, length, size)
            if found.note:
                break
    return found


def find_audio(read: ReadAt, layout: Layout) -> tuple[int, int] | None:
    """Where the audio starts, and the bytes that the header promises. Nothing later is read."""
    for name, body, length in _walk(read, layout, layout.first):
        if name == layout.data:
            return body + layout.lead, max(0, length - layout.lead)
        if length > _LARGEST_TAG:
            break
    return None


def as_whole_file(header: bytes) -> bytes:
    """All before the audio, with a little silence after it, and with the sizes to match."""
    layout = LAYOUTS[header[:4]]
    if header[:4] == b"RIFX" and len(form := header.partition(b"fmt ")[2][4:]) >= 16:
        # FFmpeg knows only its short form. The long one has the format's number further on.
        kind = form[24:28] if form[:2] == b"\xff\xfe" else form[:2]
        header = (
            header[:12]
            + b"fmt \0\0\0\x10"
            + bytes([0, max(kind, default=0)])
            + form[2:16]
            + header[-8:]
        )
    file, count = bytearray(header + bytes(_SILENT_BYTES)), struct.calcsize(layout.head)
    size, width = layout.head[0] + layout.head[-1], struct.calcsize("<" + layout.head[-1])
    body = len(header) - layout.lead
    struct.pack_into(size, file, body - width, len(file) - body + layout.counted)
    if header[:4] != b"caff":  # the others also state their own size
        struct.pack_into(size, file, count - width, len(file) - count + layout.counted)
    return bytes(file)


def tags_end(read: ReadAt, layout: Layout, padding: int) -> int:
    """Where the chunks end that follow the audio, at position 0. Samples seldom look like one."""
    end = 0
    for start in (padding, 0):  # not every writer pads
        for _, body, length in _walk(read, layout, start):
            if length > _LARGEST_TAG:
                break
            end = body + length
        if end:
            break
    return end


def _walk(read: ReadAt, layout: Layout, position: int) -> Iterator[tuple[bytes, int, int]]:
    """Each chunk's name, and where its body starts and its size."""
    long_size = b""  # RF64 has the size of its audio in a chunk of its own
    for _ in range(_MOST_CHUNKS):
        if (head := _head(read, layout, position)) is None:
            return
        (name, length), body = head, position + struct.calcsize(layout.head)
        if name == b"ds64":
            long_size = read(body + 8, 8)
        elif name == layout.data and long_size:
            length = int.from_bytes(long_size, "little")
        yield name, body, length
        if _head(read, layout, position := body + length) is None:  # not every writer pads
            position += -length % layout.align


def _head(read: ReadAt, layout: Layout, position: int) -> tuple[bytes, int] | None:
    """The name and the body's size of a chunk, if one starts here."""
    if len(head := read(position, count := struct.calcsize(layout.head))) < count:
        return None
    name, length = struct.unpack(layout.head, head)
    return (name, max(0, length - layout.counted)) if re.fullmatch(rb"\w[ -~]{3}", name) else None


def _judge(read: ReadAt, layout: Layout, body: int, promised: int, size: int) -> tuple[bool, str]:
    """Whether the audio runs on past the promised size, and a note if that size is wrong."""
    present, unfinished = size - body, "its header was never finished; the audio is recovered"
    if promised > present:
        if promised >= 2**62 or any(0 <= limit - promised <= 2**25 for limit in (2**31, 2**32)):
            return True, unfinished  # programs that write to a pipe state such sizes
        return False, f"cut off: its header promises {promised} bytes, it has {present}"
    is_empty, end = promised <= layout.lead, body + promised
    if size - end <= (0 if is_empty else SLACK):
        return False, ""
    if any(_is_metadata(read, layout, end + pad, size) for pad in {0, -promised % layout.align}):
        return False, ""
    return True, unfinished if is_empty else "it is longer than its header says; all of it is read"


def _is_metadata(read: ReadAt, layout: Layout, position: int, size: int) -> bool:
    """Whether a known tag or another file starts here, or chunks that lead to the file's end."""
    if read(position, 4).startswith((*_TAGS, *LAYOUTS)):
        return True
    for _, body, length in _walk(read, layout, position):
        if body + length >= size - SLACK:
            return body + length <= size + layout.align
    return False
