"""Reads the numbers and labels in a table's cells."""

import re
import unicodedata
from collections.abc import Iterable

from foac.core.errors import FoacError
from foac.core.escaping import as_written
from foac.core.names import clean_name

NUMBER = re.compile(r"[-+]?(\d+([.,]\d*)?|[.,]\d+)([eE][-+]?\d+)?", re.ASCII)
MISSING = {"", "na", "nan", "n/a", "#n/a", "null", "-", "inf", "-inf", "infinity", "-infinity"}
_CLOCK = re.compile(r"(\d{1,4}):([0-5]\d):([0-5]\d([.,]\d+)?)", re.ASCII)
_LIKE_THOUSANDS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}", re.ASCII)
# Thousands are plainly marked by a space, or by the mark that the decimals don't use.
_GROUPED = re.compile(
    r"[1-9]\d{0,2}(?:( )\d{3}(?: \d{3})*([.,]\d+)?|([.,])\d{3}(\3\d{3})*(?!\3)[.,]\d+)"
)
# A number, a clock time or a date, perhaps with a unit.
_MEASUREMENT = re.compile(r"[-+]?[.,]?\d[-+\d.,:/ ET]* ?(%|dB|k?Hz|m?s|[AP]M|Z)?", re.IGNORECASE)
_LONGEST_S = 50  # few selections last longer, and few are shorter in milliseconds
_FLAGS = {"true", "false", "yes", "no"}


def is_time(cell: str) -> bool:
    return bool(NUMBER.fullmatch(cell) or _CLOCK.fullmatch(cell))


def are_words(column: Iterable[str]) -> bool:
    """Whether most of its cells are no measurements. Missing ones don't count."""
    values = [cell for cell in column if cell.lower() not in MISSING]
    measured = sum(v.lower() in _FLAGS or bool(_MEASUREMENT.fullmatch(v)) for v in values)
    return 2 * measured < len(values)


def are_fractions(column: Iterable[str]) -> bool:
    """Whether all its cells are numbers, and some are not whole. Such never name classes."""
    values = [cell for cell in column if cell.lower() not in MISSING]
    if not all(map(NUMBER.fullmatch, values)):
        return False
    return any(float(value.replace(",", ".")) % 1 for value in values)


def number(cell: str, where: str, what: str) -> float:
    """With a decimal point or comma. A time may also be h:mm:ss."""
    text = unicodedata.normalize("NFKC", cell).strip()
    if found := _CLOCK.fullmatch(text):
        return 3600 * int(found[1]) + 60 * int(found[2]) + float(found[3].replace(",", "."))
    if found := _GROUPED.fullmatch(text):
        text = text.replace(found[1] or found[3], "")
    if not NUMBER.fullmatch(text) or abs(value := float(text.replace(",", "."))) > 1e9:
        remedy = "Write it plainly, as in 1234.5"
        if re.search(r"\d[ ,;]+\d.*[ ,;]", text[:200]):
            remedy = "A file with no header is read as Audacity's, whose fields are parted by tabs"
        raise FoacError(f"{where}: {what} should be a number, but is {cell[:60]!r}. {remedy}")
    return value


def require_one_decimal_mark(cells: list[tuple[str, str]]) -> None:
    """Of each (where, cell). `1,234` may be over a thousand, unless the table shows otherwise.

    So may `1.234`, in a table that has commas.
    """
    texts = [(where, text) for where, cell in cells if (text := cell.strip())]
    for mark, other in (",.", ".,"):
        alone = [(where, text) for where, text in texts if mark in text and other not in text]
        in_doubt = len(alone) < len(texts) if mark == "," else any("," in t for _, t in texts)
        if in_doubt and alone and all(_LIKE_THOUSANDS.fullmatch(text) for _, text in alone):
            where, text = alone[0]
            raise FoacError(
                f"{where}: the '{mark}' in {text} could mark decimals or thousands. "
                "Save the table with decimal points, and no mark for thousands"
            )


def are_milliseconds(where: str, spans: list[tuple[str, str]]) -> bool:
    """Of starts and ends under no header, which ELAN writes as 0.55 or as 550."""
    texts = [cell for span in spans for cell in span]
    if any(":" in text for text in texts):
        return False
    values = [[number(cell, where, "a time") for cell in span] for span in spans]
    is_long = max(abs(end - start) for start, end in values) >= _LONGEST_S
    marked = [text for text in texts if not text.replace(" ", "").isdecimal()]
    if any(value % 1 for span in values for value in span):
        is_clear = not (is_long and all(map(_LIKE_THOUSANDS.fullmatch, marked)))
        is_clear |= len(marked) == len(texts)
    else:
        is_clear = is_long != bool(marked)
    if not is_clear:
        raise FoacError(
            f"{where}: its times could be seconds or milliseconds. "
            "Add a first line that names the columns, such as start_ms, end_ms and label"
        )
    return not marked


def band(low: str, high: str, where: str, unit_hz: float = 1.0) -> tuple[float, float] | None:
    if {low.strip().lower(), high.strip().lower()} & MISSING:
        return None
    low_hz = unit_hz * number(low, where, "the low frequency")
    high_hz = unit_hz * number(high, where, "the high frequency")
    if 0 <= high_hz < low_hz:
        raise FoacError(f"{where}: its high frequency is below its low one")
    return (low_hz, high_hz) if 0 <= low_hz < high_hz else None  # Audacity writes −1 for none


def label(cell: str, where: str, tabs: bool) -> str:
    if re.search(r"[\r\n]", cell.strip()):
        raise FoacError(f"{where}: the label holds a line break. Is a quote open?")
    if tabs and cell.startswith('"') and cell.count('"') % 2:
        raise FoacError(f"{where}: the label opens a quote. A label can't hold a tab or line break")
    return clean_name(as_written(cell.strip(), tabs))
