"""Reads the time at which a recording began, from text that a recorder wrote."""

import functools
import re
from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone
from pathlib import PurePath

from foac.core.errors import FoacError

_MARK = r"[-_.: \uf03a\uf022]?"  # the last two are what a colon becomes on a Windows disk
_TIME = rf"(?P<H>\d\d)(?:{_MARK}|h)(?P<M>\d\d)(?:{_MARK}|m)(?P<S>\d\d)s?"
_ZONE = (
    r"(?:[ _(]?(?P<utc>(?:Z|UTC|GMT)(?![A-Za-z]))?"
    r"(?P<offset>[-+]\d\d?(?::?\d\d)?(?![\d.]\d|\d))?)"
)
_STAMPS = [
    # With a century. BirdNET-Pi puts words between the date and the time.
    re.compile(
        rf"(?<!\d)(?P<Y>(?:19|2[01])\d\d)(?P<mark>[-_./:]?)(?P<m>\d\d)(?P=mark)(?P<d>\d\d)"
        rf"(?:-birdnet-(?:RTSP_\d+-)?| at |[-_T$ ]{{0,3}}){_TIME}"
        rf"(?:[.,](?P<f>\d{{1,9}})|(?P<joined>\d{{3}}|\d{{6}})(?=[-+Z]))?(?!\d){_ZONE}"
    ),
    # Without: handheld recorders, and SoundTrap after its serial number.
    re.compile(
        r"(?:(?<=\d\.)(?=\d{12}(?!\d))|(?<!\d)(?=\d{6}[-_T ]\d{6}(?!\d)))"
        rf"(?P<Y>\d\d)(?P<m>\d\d)(?P<d>\d\d)\D?{_TIME}{_ZONE}"
    ),
]
_HEX = re.compile(r"([5-7][0-9A-F]{7})T?\.WAV")  # AudioMoth's older names: Unix time
_FIRST_SHORT_YEAR = 2005
# Offsets in minutes that are no whole hours. Any other, such as -0001, is a file's number.
_ODD_ZONES = {-570, -210, -150, 210, 270, 330, 345, 390, 525, 570, 630, 765, 825}


def find_time(text: str, is_name: bool = False) -> datetime | None:
    """The first date and time in it, year first, with its zone if one follows."""
    for found in (found for stamp in _STAMPS for found in stamp.finditer(text)):
        with suppress(ValueError):
            fields = found.groupdict()
            year, month, day, hour, minute, second = (int(fields[key]) for key in "YmdHMS")
            if year < 100 and not _FIRST_SHORT_YEAR <= (year := year + 2000) <= datetime.now().year:
                continue
            micros = int((fields.get("f") or fields.get("joined") or "").ljust(6, "0")[:6])
            zone = _zone(fields["utc"], fields["offset"], is_name)
            if year >= 1970:
                return datetime(year, month, day, hour, minute, second, micros, zone)
    return None


def _zone(utc: str | None, offset: str | None, is_name: bool) -> timezone | None:
    if not offset:
        return UTC if utc else None
    digits = offset[1:].replace(":", "")
    hours, minutes = (digits[:-2], digits[-2:]) if len(digits) > 2 else (digits, "0")
    total = (60 * int(hours) + int(minutes)) * (-1 if offset[0] == "-" else 1)
    if is_name and not utc:
        is_real = total in _ODD_ZONES or (total % 60 == 0 and -720 <= total <= 840)
        if len(digits) < 4 or not is_real or (offset == "-0000"):
            return None
    return timezone(timedelta(minutes=total))


def series_of(stem: str) -> str:
    """What the names of one recorder's files share: all but the time, or else the digits."""
    for stamp in _STAMPS:
        if stamp.search(stem):
            return stamp.sub("", stem)
    return "" if hex_time(f"{stem}.WAV") else re.sub(r"\d", "", stem)


def is_unset(clock: datetime) -> bool:
    """Whether it lies soon after a date from which recorders count when they were never set."""
    is_early = clock.year in (1970, 1980) or (clock.year, clock.month) == (2000, 1)
    return is_early or clock.year > datetime.now().year + 1


def hex_time(name: str) -> datetime | None:
    """A name of digits alone is more likely a serial number, unless it ends in capitals."""
    found = _HEX.fullmatch(name if name[:8].isdigit() else name.upper())
    clock = found and datetime.fromtimestamp(int(found[1], 16), UTC)
    return clock if clock and clock.year >= 2016 else None


def require_pattern(pattern: str) -> None:
    """It must give back the day and the hour of a time that is written with it."""
    known = datetime(2024, 11, 23, 17, tzinfo=UTC)
    try:
        read = datetime.strptime(known.strftime(pattern), pattern)
    except (ValueError, re.error) as error:
        raise FoacError(f"--time-pattern {pattern}: is no strptime pattern ({error})") from None
    if (read.date(), read.hour) != (known.date(), known.hour):
        raise FoacError(
            f"--time-pattern {pattern}: needs the year, the day and the hour, as in %d-%m-%Y_%H%M"
        )


@functools.lru_cache(maxsize=4_096)
def pattern_time(path: PurePath, pattern: str) -> datetime | None:
    """From the first and longest stretch of the name that fits. Each `/` takes in a folder."""
    text = "/".join(path.parts[-1 - pattern.count("/") :])
    edges = [n for n in range(len(text) + 1) if not re.fullmatch(r"\d\d", text[n - 1 : n + 1])]
    # strptime also takes fields of one digit, and so finds a time in almost any number.
    fits = []
    for stretch in (text[start:end] for start in edges for end in reversed(edges) if start < end):
        with suppress(ValueError):
            if 1970 <= (clock := datetime.strptime(stretch, pattern)).year < 2200:
                if len(stretch) >= len(clock.strftime(re.sub("%[zZf]", "", pattern))):
                    return clock
                if not re.search(r"%\w%\w", pattern):  # marks part the fields
                    fits.append(clock)
    return fits[0] if fits else None
