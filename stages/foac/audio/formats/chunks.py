"""Walks the chunks of WAV, AIFF, Wave64 and CAF files, whose headers are often wrong."""

import re
import struct
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO

_SLACK = 1024  # bytes after the last chunk that are taken for padding or a tag
_MOST_CHUNKS, _KEPT_BYTES = 1_000, 1 << 16
_KEPT = (b"fmt ", b"ds64", b"LIST", b"guan")
_TAGS = (b"LIST", b"guan", b"wamd", b"bext", b"iXML", b"JUNK", b"cue ", b"id3", b"ID3", b"APET")


@dataclass(frozen=True)
class _Format:
    head: str  # a chunk's name and size, for `struct`
    first: int  # where the first chunk starts
    align: int
    data: bytes = b"data"
    lead: int = 0  # bytes of the data chunk before its audio
    counted: int = 0  # bytes of a chunk's head that its size includes


_WAV = _Format("<4sI", 12, 2)
_FORMATS = dict.fromkeys([b"RIFF", b"RF64", b"BW64"], _WAV) | {
    b"RIFX": _Format(">4sI", 12, 2),
    b"FORM": _Format(">4sI", 12, 2, b"SSND", lead=8),
    b"riff": _Format("<4s12xQ", 40, 8, counted=24),
    b"caff": _Format(">4sQ", 8, 1, lead=4),
}


@dataclass
class Chunks:
    bodies: dict[bytes, bytes] = field(default_factory=dict)  # of those that hold metadata
    audio_at: int = 0
    runs_on: bool = False  # the audio goes on to the end of the file, whatever the header says
    note: str = ""  # what is wrong with the header


def read_chunks(path: Path) -> Chunks:
    """Empty for a file of another format."""
    found, size = Chunks(), path.stat().st_size
    with path.open("rb") as file:
        if (kind := _FORMATS.get(file.read(4))) is None:
            return found
        position = kind.first
        for _ in range(_MOST_CHUNKS):
            if (head := _head(file, kind, position)) is None:
                break
            name, length = head
            body = file.tell()
            if name in _KEPT:
                text = found.bodies.get(name, b"") + file.read(min(length, _KEPT_BYTES))
                found.bodies[name] = text[:_KEPT_BYTES]
            elif name == kind.data and not found.audio_at:
                if len(sizes := found.bodies.get(b"ds64", b"")) >= 16:
                    length = int.from_bytes(sizes[8:16], "little")
                found.audio_at = body + kind.lead
                found.runs_on, found.note = _judge(file, kind, body, length, size)
                if found.runs_on and _is_out_of_step(file, found, min(body + length, size)):
                    found.runs_on, found.note = False, "another file is joined to it, and not read"
                if found.note:
                    break
            if (position := body + length) >= size:
                break
            if _head(file, kind, position) is None:  # not every writer pads
                position += -length % kind.align
    return found


def _head(file: BinaryIO, kind: _Format, position: int) -> tuple[bytes, int] | None:
    """The name and the body's size of a chunk, if one starts here."""
    file.seek(position)
    if len(head := file.read(count := struct.calcsize(kind.head))) < count:
        return None
    name, length = struct.unpack(kind.head, head)
    return (name, max(0, length - kind.counted)) if re.fullmatch(rb"\w[ -~]{3}", name) else None


def _judge(file: BinaryIO, kind: _Format, body: int, promised: int, size: int) -> tuple[bool, str]:
    """Whether the audio runs on past the promised size, and a note if that size is wrong."""
    present, unfinished = size - body, "its header was never finished; the audio is recovered"
    if promised > present:
        if promised >= 2**63 or promised in (2**31 - 1, 2**32 - 1):  # these mean "unknown"
            return True, unfinished
        return False, f"cut off: its header promises {promised} bytes, it has {present}"
    is_empty, end = promised <= kind.lead, body + promised
    if size - end <= (0 if is_empty else _SLACK):
        return False, ""
    if any(_is_metadata(file, kind, end + pad, size) for pad in {0, -promised % kind.align}):
        return False, ""
    return True, unfinished if is_empty else "it is longer than its header says; all of it is read"


def _is_out_of_step(file: BinaryIO, found: Chunks, end: int) -> bool:
    """Whether a second file follows, whose header would turn its samples into noise."""
    file.seek(end)
    frame_bytes = int.from_bytes(found.bodies.get(b"fmt ", b"")[12:14], "little") or 1
    return b"RIFF" in file.read(5) and bool((found.audio_at + end % 2) % frame_bytes)


def _is_metadata(file: BinaryIO, kind: _Format, position: int, size: int) -> bool:
    """Whether a known tag starts here, or else chunks that lead to the end of the file."""
    file.seek(position)
    if file.read(4).startswith(_TAGS):
        return True
    for _ in range(_MOST_CHUNKS):
        if (head := _head(file, kind, position)) is None or head[0] in _FORMATS:
            return False
        position = file.tell() + head[1] + -head[1] % kind.align
        if position >= size - _SLACK:
            return position <= size + kind.align
    return False
