"""Reads ELAN's own `.eaf`, and the tab-delimited text that it exports."""

import math
import re
from collections import Counter
from pathlib import Path
from urllib.parse import unquote
from xml.etree.ElementTree import Element

from foac.core.delimited import Header, find_header, read_rows, tab_cells
from foac.core.errors import FoacError
from foac.monitoring.labels import cells
from foac.monitoring.labels.columns import name_key
from foac.monitoring.labels.formats.tiers import Tiers, from_tiers, parse_xml
from foac.monitoring.labels.selections import Selection

_TIME = re.compile(r"(begintime|endtime|duration)(ssmsec|hhmmssms|msec|pal\w*|ntsc\w*)")
_UNITS = "ssmsec", "hhmmssms", "msec"
_UNTIMED = math.nan, math.nan


def is_eaf(start: str) -> bool:
    return start.lstrip().startswith("<") and "<ANNOTATION_DOCUMENT" in start


def read_eaf(path: Path, text: str, wanted: str | None) -> list[Selection]:
    root, tiers = parse_xml(path, text), Tiers()
    media = [*root.iter("MEDIA_DESCRIPTOR"), Element("none")]
    audio = next((m for m in media if m.get("MIME_TYPE", "").startswith("audio")), media[0])
    recording = unquote(audio.get("RELATIVE_MEDIA_URL") or audio.get("MEDIA_URL", ""))
    origin_ms = cells.number(audio.get("TIME_ORIGIN", "0"), str(path), "`TIME_ORIGIN`")
    spans = _spans_s(path, root, origin_ms)
    for tier in root.iter("TIER"):
        found = tiers.setdefault(name := tier.get("TIER_ID", ""), [])
        for number, annotation in enumerate(tier.iterfind("ANNOTATION/*"), 1):
            where = f"{path}, tier {name}, annotation {number}"
            words = " ".join(annotation.findtext("ANNOTATION_VALUE", "").split())
            start_s, end_s = spans.get(annotation.get("ANNOTATION_ID"), _UNTIMED)
            label = cells.label(words, where, tabs=False)
            found.append(Selection(where, label, start_s, end_s, recording=recording))
    return from_tiers(path, tiers, wanted)


def _spans_s(path: Path, root: Element, origin_ms: float) -> dict[str | None, tuple[float, float]]:
    """By id. One that refers to another has its times, unless it shares them with others."""
    slots = {
        slot.get("TIME_SLOT_ID"): (cells.number(ms, str(path), "`TIME_VALUE`") + origin_ms) / 1000
        for slot in root.iter("TIME_SLOT")
        if (ms := slot.get("TIME_VALUE"))
    }
    spans, parents = {}, dict[str | None, str | None]()
    for own in root.iter("ALIGNABLE_ANNOTATION"):
        start_s, end_s = (slots.get(own.get(f"TIME_SLOT_REF{n}"), math.nan) for n in (1, 2))
        spans[own.get("ANNOTATION_ID")] = start_s, end_s
    for tier in root.iter("TIER"):
        refs = {
            a.get("ANNOTATION_ID"): a.get("ANNOTATION_REF") for a in tier.iter("REF_ANNOTATION")
        }
        counts = Counter(refs.values())
        parents |= {child: parent for child, parent in refs.items() if counts[parent] == 1}
    while due := [child for child, parent in parents.items() if parent in spans]:
        spans |= {child: spans[parents.pop(child)] for child in due}
    return spans


def export_header(lines: list[str]) -> Header | None:
    """Of an export with a column for each tier."""
    return find_header(lines, lambda row: sum(bool(_TIME.fullmatch(name_key(c))) for c in row) > 1)


def read_export(
    path: Path, lines: list[str], header: Header, wanted: str | None
) -> list[Selection]:
    keys = list(map(name_key, header.cells))
    unit = next((u for u in _UNITS if f"begintime{u}" in keys), "")
    end = next((key for key in (f"endtime{unit}", f"duration{unit}") if key in keys), None)
    if not unit or end is None:
        raise FoacError(f"{path}: needs a begin and an end time. Export both, as ss.msec")
    times = keys.index(f"begintime{unit}"), keys.index(end)
    files = [keys.index(key) for key in ("filepath", "file") if key in keys]
    names = {
        index: name.strip()
        for index, (name, key) in enumerate(zip(header.cells, keys, strict=True))
        if name.strip() and index not in files and not _TIME.fullmatch(key)
    }
    names = names or {len(keys): ""}  # with no tier, each row is a blank annotation
    rows = list(read_rows(path, lines, header, quoted=header.delimiter != "\t"))
    if unit == "ssmsec":
        cells.require_one_decimal_mark([(where, row[i]) for where, row in rows for i in times])
    tiers: Tiers = {name: [] for name in names.values()}
    for where, row in rows:
        start_s, end_s = (_seconds(row[index], where, unit == "msec") for index in times)
        end_s += start_s if end.startswith("duration") else 0
        recording = _recording(row[files[0]]) if files else ""
        for index, name in names.items():
            if (label := cells.label([*row, ""][index], where, tabs=True)) or len(names) == 1:
                tiers[name].append(Selection(where, label, start_s, end_s, recording=recording))
    return from_tiers(path, tiers, wanted)


def is_plain_export(lines: list[str], share: float) -> bool:
    """Whether that share of the rows is a tier, perhaps a participant, times, and an annotation."""
    fits = [len(row) > 3 and _first_time(row) > 0 for _, row in _plain_rows(lines)]
    return any(fits) and sum(fits) >= share * len(fits)


def read_plain_export(path: Path, lines: list[str], wanted: str | None) -> list[Selection]:
    rows, tiers = _plain_rows(lines), Tiers()
    first = next(filter(None, (_first_time(row) for _, row in rows)))
    # Each time is given in up to three units, one after another: a clock, seconds, milliseconds.
    step = next((n for n in (3, 2) if all(_is_one_time(row[first:][:n]) for _, row in rows)), 1)
    rows = [(number, row + [""] * (first + 3 * step)) for number, row in rows]
    times = [(f"{path}, line {n}", row[first + i]) for n, row in rows for i in (0, step)]
    for where, cell in times:
        cells.number(cell, where, "a time")
    cells.require_one_decimal_mark(times)
    is_ms = cells.are_milliseconds(str(path), [(row[first], row[first + step]) for _, row in rows])
    spans = [
        [_seconds(row[first + n * step], f"{path}, line {number}", is_ms) for n in (0, 1)]
        for number, row in rows
    ]
    last = first + 2 * step
    has_durations = all(
        cells.is_time(row[last]) and abs(_seconds(row[last], str(path), is_ms) - end + start) < 2e-3
        for (_, row), (start, end) in zip(rows, spans, strict=True)
    )
    for (number, row), (start_s, end_s) in zip(rows, spans, strict=True):
        where, (text, *files) = f"{path}, line {number}", row[last + step * has_durations :]
        recording = _recording(next((f for f in reversed(files) if f.endswith(".eaf")), ""))
        selection = Selection(
            where, cells.label(text, where, True), start_s, end_s, None, recording
        )
        tiers.setdefault(row[0], []).append(selection)
    return from_tiers(path, tiers, wanted)


def _plain_rows(lines: list[str]) -> list[tuple[int, list[str]]]:
    rows = enumerate(map(tab_cells, lines), 1)
    return [(number, row) for number, row in rows if any(row) and not row[0].startswith("#")]


def _first_time(row: list[str]) -> int:
    """0 if this is no row of an export. One that starts with a file's name is another table's."""
    if not row[0] or cells.is_time(row[0]) or re.search(r"^\\$|\.[a-zA-Z]\w{1,3}$", row[0]):
        return 0
    return next((n for n in (1, 2) if sum(map(cells.is_time, row[n : n + 2])) == 2), 0)


def _is_one_time(texts: list[str]) -> bool:
    if not all(map(cells.is_time, texts)) or len(set(texts)) < 2:
        return False
    values = [
        _seconds(text, "", text.isdecimal() and n == len(texts)) for n, text in enumerate(texts, 1)
    ]
    return max(values) - min(values) < 1e-4


def _seconds(cell: str, where: str, is_ms: bool) -> float:
    if is_ms:  # they are whole, so any mark parts thousands
        return cells.number(re.sub(r"[.,](?=\d{3}\b)", "", cell), where, "a time") / 1000
    return cells.number(cell, where, "a time")


def _recording(file: str) -> str:
    """An export of several files names each `.eaf`, which is named after its recording."""
    return re.sub(r"(?i)\.eaf$", "", file.strip())
