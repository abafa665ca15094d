"""Reads Sonic Visualiser's `.svl`, and names the columns of the CSV that it exports."""

import csv
import re
from dataclasses import replace
from pathlib import Path

from foac.core.delimited import Header
from foac.core.errors import FoacError
from foac.monitoring.labels import cells
from foac.monitoring.labels.formats.tiers import Tiers, from_tiers, parse_xml
from foac.monitoring.labels.selections import Selection

_TIME = re.compile(r"\d+[.,]\d{9}")  # it always writes nine decimals
# By a row's cells, with t for a time and n for another number: instants, values, regions, notes,
# and boxes.
_LAYOUTS = {
    "t": "time,label",
    "tn": "time,value,label",
    "tnt": "time,value,duration,label",
    "tntn": "time,value,duration,level,label",
    "ttnn": "start,end,low_hz,high_hz,label",
}


def is_svl(start: str) -> bool:
    return start.lstrip().startswith("<") and bool(re.search(r"<sv[\s>]", start))


def read_svl(path: Path, text: str, wanted: str | None) -> list[Selection]:
    root, tiers = parse_xml(path, text), Tiers()
    models = {model.get("dataset"): model for model in root.iter("model")}
    for dataset in root.iter("dataset"):
        model = models.get(dataset.get("id"), dataset)
        if (rate_hz := cells.number(model.get("sampleRate", ""), str(path), "`sampleRate`")) <= 0:
            raise FoacError(f"{path}: its `sampleRate` should be over 0")
        found = tiers.setdefault("label" if len(models) < 2 else model.get("name", ""), [])
        for number, point in enumerate(dataset.iter("point"), 1):
            where = f"{path}, point {number}"
            if not (frame := point.get("frame", "")).isdecimal():
                raise FoacError(f"{where}: `frame` should be a whole number, but is {frame[:60]!r}")
            frames, low, extent = (
                cells.number(point.get(key, "0"), where, f"`{key}`")
                for key in ("duration", "value", "extent")
            )
            is_band = extent > 0 and model.get("units", "Hz") in ("Hz", "")
            label = cells.label(point.get("label", ""), where, tabs=False)
            span_s = int(frame) / rate_hz, (int(frame) + frames) / rate_hz
            found.append(Selection(where, label, *span_s, (low, low + extent) if is_band else None))
    return typed(from_tiers(path, tiers, "label" if wanted and len(models) < 2 else wanted))


def typed(selections: list[Selection]) -> list[Selection]:
    """Without the labels that it gives until the user types one."""
    untyped = "New Point", "New Region", "New Box"
    return [replace(s, label="") if s.label in untyped else s for s in selections]


def implied_header(lines: list[str]) -> Header | None:
    """The one that an export lacks. A time and a value alone are a measurement, and no event."""
    first = next((line for line in lines if line.strip()), "")[:10_000]
    for delimiter in ",\t;":
        row = next(csv.reader([first], delimiter=delimiter, skipinitialspace=True), [])
        kinds = "".join(
            "t" if _TIME.fullmatch(cell) else "n" if cells.NUMBER.fullmatch(cell) else "w"
            for cell in row
        )
        kinds = kinds[:-1] if kinds.endswith("ww") and not row[-1] else kinds
        layout = kinds[:-1] if kinds.endswith("w") or kinds in ("tntnn", "ttnnn") else kinds
        if layout in _LAYOUTS and (layout != kinds or len(layout) > 2):
            return Header(-1, delimiter, _LAYOUTS[layout].split(","))
    return None
