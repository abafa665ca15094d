"""Reads what a recorder says about a file: when it starts, and whether it is slowed."""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import PurePath

from foac.audio.formats.chunks import Chunks
from foac.audio.formats.clocks import find_time, hex_time, pattern_time

_TRIGGERED = re.compile(r"(\d{6}|[0-9A-F]{8})T\.WAV$", re.IGNORECASE)
_AUDIOMOTH = re.compile(r"Recorded at ([\d:.]+) (\d\d)/(\d\d)/(\d{4}) \((UTC[-+\d:]*)\)")
_BROADCAST = slice(320, 338)  # the date and the time, in the `bext` chunk
_FASTEST_HZ = 1_000_000  # no detector records faster


@dataclass(frozen=True)
class Metadata:
    started_at: datetime | None = None  # with a time zone, if the recorder gives one
    slowed: float = 1.0  # the file plays this many times slower than it was recorded
    triggered: bool = False  # markers may stand for the quiet stretches


def read_metadata(path: PurePath, chunks: Chunks, time_pattern: str | None = None) -> Metadata:
    """A time in the file's name comes first, since tools that split files copy their headers."""
    texts = {name: body.decode("latin-1") for name, body in chunks.bodies.items()}
    stamp, info = _header_time(texts) or hex_time(path.name), texts.get(b"LIST", "")
    named = (time_pattern and pattern_time(path, time_pattern)) or find_time(path.name, True)
    if named and stamp and not named.tzinfo:
        plain = stamp.replace(tzinfo=None)
        if abs(plain - named) < timedelta(minutes=1):
            named = named.replace(tzinfo=stamp.tzinfo)
        elif not time_pattern and f"{named:%y%m%d}" == f"{plain:%d%m%y}":  # the day comes first
            named = stamp
    slowed, rate_hz = 1.0, int.from_bytes(chunks.bodies.get(b"fmt ", b"")[4:8], "little")
    with suppress(ValueError):
        slowed = float(_guano(texts, "TE"))
    if not rate_hz < slowed * rate_hz <= _FASTEST_HZ:  # its true rate has been restored already
        slowed = 1.0
    triggered = _TRIGGERED.search(path.name) or (
        "AudioMoth" in info and re.search("threshold|trigger", info)
    )
    return Metadata(named or stamp, slowed, bool(triggered))


def _header_time(texts: dict[bytes, str]) -> datetime | None:
    moth = _AUDIOMOTH.search(texts.get(b"LIST", ""))
    stamps = [
        _guano(texts, "Timestamp"),
        moth.expand(r"\4-\3-\2 \1 \5") if moth else "",
        texts.get(b"wamd", ""),  # Wildlife Acoustics' own
        texts.get(b"bext", "")[_BROADCAST].replace(" ", "-"),
    ]
    return next(filter(None, map(find_time, stamps)), None)


def _guano(texts: dict[bytes, str], key: str) -> str:
    found = re.search(rf"^\s*{key}\s*:([^\r\n\0]*)", texts.get(b"guan", ""), re.MULTILINE)
    return found[1] if found else ""
