"""The record of each finished recording, from which a stopped or later scan goes on."""

import hashlib
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from foac.annotations.events import Event
from foac.classifier.learning.storage import pack_learnt
from foac.classifier.model import Model
from foac.core.errors import FoacError
from foac.core.files import fingerprint, read_json, write_json
from foac.core.tensor_files import checksum, from_stored, to_stored
from foac.detection.frames import candidates_name
from foac.outputs.ledger import STATE_FOLDER

# Version 1 has no number, and only `scan`, `written` and `events`. Version 2 has no bands,
# `variants`, `top`, `best` or `ranked_in`. Any version may lack `seconds`.
FORMAT_VERSION = 3

# Each maps a stored name to a field. The names on the left are users' data, and never change.
_EVENT = {
    "start_s": "start_s",
    "end_s": "end_s",
    "label": "label",
    "score": "score",
    "band_hz": "band_hz",
}
_RECORD = {
    "scan": "scan",
    "written": "written",
    "stem": "stem",
    "recording": "recording",
    "sha256": "content",
    "classifier": "classifier",
    "names": "names",
    "notes": "notes",
    "seconds": "seconds",
    "variants": "variants",
    "top": "top",
    "ranked_in": "ranked_in",
}


@dataclass
class Record:
    events: list[Event] | None  # None if it was only scanned for its highest
    scan: str  # a hash of the classifier, and of the recording's path, size and time of change
    written: list[str]  # the endings of its finished outputs
    stem: str = ""  # its outputs' path in the folder, without the ending
    recording: str = ""  # its full path
    content: str = ""  # a hash of its bytes
    classifier: str = ""
    names: list[str] = field(default_factory=list)  # in the table of events; the last is current
    notes: list[str] = field(default_factory=list)
    seconds: float | None = None  # its length, in the events' time
    variants: dict[str, str] = field(default_factory=dict)  # by ending: see `Outputs.variant`
    top: int | None = None  # set if the latest scan asked for the highest events
    best: list[Event] = field(default_factory=list)  # its `top` highest of each class
    ranked_in: list[str] = field(default_factory=list)  # the tables that list only those


def model_key(model: Model) -> str:
    """Equal for classifiers that find equal events."""
    if model.lazy_scanner is None:
        return fingerprint(*_scoring(model), model.scan_thresholds().tolist())
    usual = model.scan_threshold().model_dump()  # `top` goes by it, whatever the overrides
    return fingerprint(*_scoring(model), usual, model.scan_thresholds().tolist())


def scores_key(model: Model) -> str:
    """Equal for classifiers that give equal scores, whatever their thresholds."""
    return fingerprint(*_scoring(model))


def _scoring(model: Model) -> list[Any]:
    support = model.support
    if model.lazy_scanner is not None:
        learnt = pack_learnt(model.learnt, support.classes)
        return [model.lazy_scanner.key, *([checksum({}, learnt)] if learnt else [])]
    digest = hashlib.sha256()
    for value in [*model.scan_head.arrays(), model.held.penalties]:
        digest.update(value.tobytes())
    exported = support.extractor.encoders.method
    method = exported.header() if exported else None
    return [support.extractor.key, method, digest.hexdigest(), support.classes]


def kept_name(model: Model, recording: str, sha256: str, channel: int | None = None) -> str:
    """Of the file that keeps a recording's candidates. Empty in version 1, which keeps none.

    A recording's name can change how it is read, so that counts beside its content.
    """
    lazy = model.lazy_scanner
    heard = fingerprint(sha256, Path(recording).name, *filter(None, [channel]))
    return candidates_name(lazy, heard) if lazy else ""


def record_path(folder: Path, stem: str) -> Path:
    return folder / STATE_FOLDER / f"{fingerprint(stem.casefold())}.json"


def read_record(path: Path) -> Record | None:
    """None if it is missing or damaged. The recording is then scanned again."""
    with suppress(FileNotFoundError, ValueError, TypeError, KeyError, AttributeError):
        stored = read_json(path)
        stated = stored.pop("checksum", None)
        if stored.get("format_version", 1) > FORMAT_VERSION:
            raise FoacError(f"{path}: was written by a newer foac. Upgrade, or use another folder")
        if stated in (None, fingerprint(stored)):
            events = None if stored["events"] is None else list(map(_event, stored["events"]))
            best = list(map(_event, stored.get("best", [])))
            known = {key: value for key, value in stored.items() if key in _RECORD}
            return Record(events, best=best, **from_stored(known, _RECORD))
    return None


def _event(stored: dict[str, Any]) -> Event:
    event = Event(**from_stored(stored, _EVENT))
    if event.band_hz is not None:
        low_hz, high_hz = event.band_hz
        event.band_hz = low_hz, high_hz
    return event


def write_record(folder: Path, record: Record) -> None:
    stored = {"format_version": FORMAT_VERSION} | to_stored(record, _RECORD)
    for key, events in {"events": record.events, "best": record.best}.items():
        stored[key] = None if events is None else [to_stored(event, _EVENT) for event in events]
    write_json(record_path(folder, record.stem), stored | {"checksum": fingerprint(stored)})
