"""Reads the numbers and labels in a table's cells."""

import re

from foac.core.errors import FoacError
from foac.core.escaping import as_written
from foac.core.names import clean_name

NUMBER = re.compile(r"[-+]?(\d+([.,]\d*)?|[.,]\d+)([eE][-+]?\d+)?", re.ASCII)
MISSING = {"", "na", "nan", "n/a", "#n/a", "null", "-", "inf", "-inf", "infinity", "-infinity"}
_CLOCK = re.compile(r"(\d{1,4}):([0-5]\d):([0-5]\d([.,]\d+)?)", re.ASCII)
_THOUSANDS = re.compile(r"[1-9]\d{0,2},\d{3}", re.ASCII)


def number(cell: str, where: str, what: str) -> float:
    """With a decimal point or comma. A time may also be h:mm:ss."""
    text = cell.strip()
    if found := _CLOCK.fullmatch(text):
        return 3600 * int(found[1]) + 60 * int(found[2]) + float(found[3].replace(",", "."))
    if not NUMBER.fullmatch(text) or abs(value := float(text.replace(",", "."))) > 1e9:
        remedy = "Write it plainly, as in 1234.5"
        if re.search(r"\d[ ,;]+\d.*[ ,;]", text):
            remedy = "A file with no header is read as Audacity's, whose fields are parted by tabs"
        raise FoacError(f"{where}: {what} should be a number, but is {cell[:60]!r}. {remedy}")
    return value


def require_one_decimal_mark(cells: list[tuple[str, str]]) -> None:
    """Of each (where, cell). `1,234` may be over a thousand, unless the table says otherwise."""
    commas = [(where, text) for where, cell in cells if "," in (text := cell.strip())]
    if (
        commas
        and all(_THOUSANDS.fullmatch(text) for _, text in commas)
        and len(commas) < len(cells)
    ):
        where, text = commas[0]
        raise FoacError(
            f"{where}: the comma in {text!r} could mark decimals or thousands. "
            f"Write {text.replace(',', '.')} or {text.replace(',', '')}"
        )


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
