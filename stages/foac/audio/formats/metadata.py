"""Reads what a recorder says about a file: when it starts, and whether it is slowed."""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, timezone
from pathlib import PurePath

from guano import GuanoFile

from foac.audio.formats.chunks import Chunks

_CLOCK = re.compile(r"(?<!\d)(\d{8})[_T$-]?(\d{6})(?!\d)")
_HEX = re.compile(r"([5-7][0-9A-F]{7})T?\.WAV")  # AudioMoth's older names: Unix time
_TRIGGERED = re.compile(r"(\d{6}|[0-9A-F]{8})T\.WAV$", re.IGNORECASE)
_COMMENT = re.compile(
    rb"Recorded at (\d\d:\d\d:\d\d)(\.\d+)? (\d\d/\d\d/\d{4}) \(UTC(?:([-+])(\d\d?)(?::(\d\d))?)?\)"
)
_FASTEST_HZ = 1_000_000  # no detector records faster


@dataclass(frozen=True)
class Metadata:
    started_at: datetime | None = None  # with a time zone, if the recorder gives one
    slowed: float = 1.0  # the file plays this many times slower than it was recorded
    triggered: bool = False  # markers may stand for the quiet stretches


def read_metadata(name: str, chunks: Chunks) -> Metadata:
    """A time in the file's name comes first, since tools that split files copy their headers."""
    name, info = PurePath(name).name, chunks.bodies.get(b"LIST", b"")
    stamp, slowed = _guano(chunks.bodies.get(b"guan", b""))
    stamp = stamp or _comment_time(info) or _hex_time(name)
    if named := _name_time(name):
        agrees = stamp and abs(stamp.replace(tzinfo=None) - named) < timedelta(minutes=1)
        stamp = named.replace(tzinfo=stamp.tzinfo) if stamp and agrees else named
    rate_hz = int.from_bytes(chunks.bodies.get(b"fmt ", b"")[4:8], "little")
    if not rate_hz < slowed * rate_hz <= _FASTEST_HZ:  # its true rate has been restored already
        slowed = 1.0
    triggered = _TRIGGERED.search(name) or (
        b"AudioMoth" in info and re.search(rb"threshold|trigger", info)
    )
    return Metadata(stamp, slowed, bool(triggered))


def _plausible(clock: datetime) -> datetime | None:
    return clock if 1970 <= clock.year < 2200 else None


def _name_time(name: str) -> datetime | None:
    """As in 20240501_053000, which AudioMoth and Song Meter write."""
    if found := _CLOCK.search(name):
        with suppress(ValueError):
            return _plausible(datetime.strptime(found[1] + found[2], "%Y%m%d%H%M%S"))
    return None


def _hex_time(name: str) -> datetime | None:
    """A name of digits alone is more likely a serial number, unless it ends in capitals."""
    found = _HEX.fullmatch(name if name[:8].isdigit() else name.upper())
    clock = found and datetime.fromtimestamp(int(found[1], 16), UTC)
    return clock if clock and clock.year >= 2016 else None


def _comment_time(info: bytes) -> datetime | None:
    """From the comment in an AudioMoth's header."""
    if found := _COMMENT.search(info):
        time, fraction, date, sign, hours, minutes = (part.decode() for part in found.groups(b"0"))
        offset = timedelta(hours=int(hours), minutes=int(minutes))
        with suppress(ValueError):
            zone = timezone(-offset if sign == "-" else offset)
            clock = _plausible(datetime.strptime(f"{date} {time}", "%d/%m/%Y %H:%M:%S"))
            return clock and clock.replace(tzinfo=zone) + timedelta(seconds=float(fraction))
    return None


def _guano(body: bytes) -> tuple[datetime | None, float]:
    """`Timestamp` and `TE`. Each line is parsed alone, so that a broken one spoils no other."""
    stamp, slowed = None, 1.0
    for line in body.decode(errors="replace").splitlines():
        with suppress(ValueError, IndexError, OverflowError):
            fields = GuanoFile.from_string(line, strict=True)
            slowed = float(fields.get("TE", slowed))
            if clock := fields.get("Timestamp"):
                stamp = _plausible(datetime.fromisoformat(clock.isoformat()))
    return stamp, slowed
