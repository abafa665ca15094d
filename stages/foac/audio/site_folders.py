"""Tells the folders that are sites from those in which recorders and people sort a site's files."""

import functools
import re
from datetime import datetime
from pathlib import PurePosixPath

_FULL_MONTH = (
    "(?:january|february|march|april|may|june|july|august|september|october|november|december)"
)
_MONTH = f"(?:{_FULL_MONTH}|jan|feb|mar|apr|jun|jul|aug|sept?|oct|nov|dec)"  # MAR1 may be a site
_YEAR, _MARK = r"(?:19[789]\d|20\d\d)", "[-_. ]"
_DATE = (
    rf"{_YEAR}{_MARK}?(?:0[1-9]|1[0-2])(?:{_MARK}?[0-3]\d(?:[-_T ][\d\-_.:hZ]+)?)?|"
    rf"{_YEAR}(?:{_MARK}\d\d?){{1,2}}|\d\d?{_MARK}\d\d?{_MARK}(?:20)?\d\d|"
    rf"[12]\d(?:0[1-9]|1[0-2])[0-3]\d|[0-3]\d[0-3]\d20\d\d|"
    rf"(?:\d{{1,4}}{_MARK}?)?{_FULL_MONTH}(?:{_MARK}?\d{{1,4}},?){{0,2}}|"
    rf"\d{{1,4}}{_MARK}?{_MONTH}(?:{_MARK}?\d{{1,4}})?|{_MONTH}(?:{_MARK}\d\d?,?)?{_MARK}?{_YEAR}"
)
_STORAGE = (
    "data|audio|wavs?|flacs?|recordings?|raw|files|folder|stereo|mono|"
    f"(?:sd{_MARK}?)?card|sd(?!\\d)"
)
_NO_SITE = re.compile(
    rf"(?:{_DATE})(?:{_MARK}+(?:to{_MARK})?(?:{_DATE}))?|"
    rf"(?:{_STORAGE})(?:{_MARK}?\(?\d+\)?|{_MARK}[ab])?|"
    rf"(?:day|night|week|visit|deployment){_MARK}?\d+",
    re.IGNORECASE,
)
_FIRST_YEAR = 2010  # a folder with an earlier number is more likely a plot


def site_folder(file: str) -> PurePosixPath:
    return site_folders(PurePosixPath(file).parent)[-1]


@functools.lru_cache(maxsize=4_096)
def site_folders(folder: PurePosixPath) -> tuple[PurePosixPath, ...]:
    """Of a folder and those above it, the ones that may name a site. The last is the site's."""
    found, in_date = [], False
    for place in [*reversed(folder.parents), folder]:
        is_number = bool(re.fullmatch(r"\d{1,4}", name := place.name))
        is_year = is_number and _FIRST_YEAR <= int(name) <= datetime.now().year
        in_date = is_year or (in_date and is_number and len(name) == 2)  # as in 2024/05/01
        if not (in_date or _NO_SITE.fullmatch(name)):
            found.append(place)
    return tuple(found)
