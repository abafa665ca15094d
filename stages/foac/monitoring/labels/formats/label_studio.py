"""Reads the regions of audio in Label Studio's exports: JSON, JSON-MIN, CSV and TSV."""

import csv
import json
import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from foac.audio.folders import is_audio
from foac.core.delimited import find_header, read_rows, split_lines
from foac.core.errors import FoacError
from foac.core.progress import warn
from foac.monitoring.labels import cells
from foac.monitoring.labels.formats.tiers import Tiers, from_tiers
from foac.monitoring.labels.selections import Mark, Selection

_REGIONS = re.compile(r'\s*\[\s*\{.*"start"', re.DOTALL)
Task = dict[str, Any]


def is_label_studio(start: str) -> bool:
    def has(*keys: str) -> bool:
        return all(re.search(rf'"{key}"+\s*:', start) for key in keys)

    return has("start", "end", "labels") or has("annotations", "data", "inner_id")


def read_label_studio(path: Path, text: str, wanted: str | None) -> list[Selection]:
    tiers: Tiers = defaultdict(list)
    empty = []
    for (_, recording), (where, regions) in _annotations(path, text).items():
        if not regions and is_audio(Path(recording)):
            empty.append(Selection(where, "", 0, 0, recording=recording, mark=Mark.EMPTY))
        for name, region in regions:
            values = {key: region.get(key) for key in ("start", "end")}
            start_s, end_s = (cells.number(str(v), where, f"`{k}`") for k, v in values.items())
            channel = cells.number(str(region.get("channel") or 0), where, "`channel`")
            # Its player mixes the channels by default, and then writes 0.
            place = start_s, end_s, None, recording, int(channel) + 1 if channel > 0 else None
            words = region.get("labels") or region.get("choices") or [""]
            for word in words if isinstance(words, list) else [words]:
                tiers[name].append(Selection(where, cells.label(str(word), where, False), *place))
    return from_tiers(path, tiers, wanted) + empty


def _annotations(
    path: Path, text: str
) -> dict[tuple[str, str], tuple[str, list[tuple[str, Task]]]]:
    """By task and recording: where it stands, and each region with its control's name."""
    found, repeated = {}, []
    for where, task in _tasks(path, text):
        fields = task["data"] if isinstance(task.get("data"), dict) else task
        key = str(task.get("id")), _recording(fields)
        if "annotations" in task:
            kept = [a for a in _objects(task["annotations"]) if not a.get("was_cancelled")]
            kept = [a for a in kept if a.get("ground_truth")] or kept
            annotations = [
                [(str(r.get("from_name")), r.get("value")) for r in _objects(a.get("result"))]
                for a in kept
            ]
        else:
            annotations = [[(name, r) for name, value in task.items() for r in _objects(value)]]
        for results in annotations:
            repeated += [where] * (key in found)
            regions = [
                (n, r) for n, r in results if isinstance(r, dict) and r.keys() & {"start", "end"}
            ]
            found[key] = where, regions
    if repeated:
        warn(
            f"{repeated[0]}: has several annotations of one recording. "
            "The ground truth is used, or else the last"
        )
    return found


def _tasks(path: Path, text: str) -> Iterator[tuple[str, Task]]:
    if text.lstrip().startswith(("[", "{")):
        tasks = _objects(_parsed(text, str(path)))
        yield from ((f"{path}, task {t.get('id', n)}", t) for n, t in enumerate(tasks, 1))
        return
    lines = split_lines(text)
    names = {"id", "annotation_id", "audio", "label", "labels"}
    if (
        header := find_header(lines, lambda r: bool(names & {c.strip().lower() for c in r}))
    ) is None:
        raise FoacError(f"{path}: lacks Label Studio's header. Export it again, as JSON or CSV")
    usual = csv.field_size_limit(len(text))  # one cell holds all of a recording's regions
    try:
        rows = list(read_rows(path, lines, header))
    finally:
        csv.field_size_limit(usual)
    for where, row in rows:
        values = [_parsed(cell, where) if _REGIONS.match(cell) else cell.strip() for cell in row]
        yield where, dict(zip((c.strip().lower() for c in header.cells), values, strict=True))


def _parsed(text: str, where: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise FoacError(f"{where}: its JSON is cut off or damaged ({error})") from None


def _objects(value: Any) -> list[Task]:
    return [v for v in (value if isinstance(value, list) else [value]) if isinstance(v, dict)]


def _recording(fields: Task) -> str:
    """From the address of an upload, a local file or a bucket's object."""
    for value in (fields.get("audio"), *fields.values()):
        address = unquote(re.sub(r"^[^?]*\?d=|^/data/upload/\d+/|\?.*", "", str(value)))
        if isinstance(value, str) and is_audio(Path(address)):
            return address
    return str(fields.get("audio") or "")
