"""Reads what a recorder says about a file."""

import re
from contextlib import suppress
from datetime import datetime
from pathlib import Path

_CLOCK = re.compile(r"(?<!\d)(\d{8})[_T$-]?(\d{6})(?!\d)")


def started_at(name: str) -> datetime | None:
    """From a file name with 20240501_053000, as AudioMoth and Song Meter write it."""
    if found := _CLOCK.search(Path(name).name):
        with suppress(ValueError):
            clock = datetime.strptime(found[1] + found[2], "%Y%m%d%H%M%S")
            return clock if 1970 <= clock.year < 2200 else None
    return None
