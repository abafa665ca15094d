"""The record of each finished recording, from which a stopped or later scan goes on."""

from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter

from foac.core.errors import FoacError
from foac.core.storage.files import fingerprint, read_json, write_json
from foac.core.storage.ledger import STATE_FOLDER
from foac.core.storage.tensor_files import checksum
from foac.monitoring.classifier.model import Model
from foac.monitoring.classifier.storage.learnt import pack_learnt
from foac.monitoring.labels.events import Event
from foac.monitoring.survey.scanning.recording import candidates_name

# Version 1 has no number, and only `scan`, `written` and `events`. Version 2 has no bands,
# `variants`, `top`, `best` or `ranked_in`. Any version may lack `seconds`.
FORMAT_VERSION = 3


@dataclass
class Record:
    """Its fields' names are stored, so they never change."""

    events: list[Event] | None  # None if it was only scanned for its highest
    scan: str  # a hash of the classifier, and of the recording's path, size and time of change
    written: list[str]  # the endings of its finished outputs
    stem: str = ""  # its outputs' path in the folder, without the ending
    recording: str = ""  # its full path
    sha256: str = ""  # a hash of its bytes
    classifier: str = ""
    names: list[str] = field(default_factory=list)  # in the table of events; the last is current
    notes: list[str] = field(default_factory=list)
    seconds: float | None = None  # its length, in the events' time
    variants: dict[str, str] = field(default_factory=dict)  # by ending: see `Outputs.variant`
    top: int | None = None  # set if the latest scan asked for the highest events
    best: list[Event] = field(default_factory=list)  # its `top` highest of each class
    ranked_in: list[str] = field(default_factory=list)  # the tables that list only those


_RECORD = TypeAdapter(Record)


def model_key(model: Model) -> str:
    """Equal for classifiers that find equal events."""
    usual = model.scan_threshold().model_dump()  # `top` goes by it, whatever the overrides
    return fingerprint(*_scoring(model), usual, model.scan_thresholds().tolist())


def scores_key(model: Model) -> str:
    """Equal for classifiers that give equal scores, whatever their thresholds."""
    return fingerprint(*_scoring(model))


def _scoring(model: Model) -> list[Any]:
    learnt = pack_learnt(model.learnt, model.support.classes)
    return [model.lazy_scanner.key, *([checksum({}, learnt)] if learnt else [])]


def kept_name(model: Model, recording: str, sha256: str, channel: int | None = None) -> str:
    """Of the file that keeps a recording's candidates.

    A recording's name can change how it is read, so that counts beside its content.
    """
    heard = fingerprint(sha256, Path(recording).name, *filter(None, [channel]))
    return candidates_name(model.lazy_scanner, heard)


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
            return _RECORD.validate_python(stored)
    return None


def write_record(folder: Path, record: Record) -> None:
    unstored = {"__all__": {"count", "uncorrected"}}
    stored = _RECORD.dump_python(record, exclude={"events": unstored, "best": unstored})
    stored = {"format_version": FORMAT_VERSION} | stored
    write_json(record_path(folder, record.stem), stored | {"checksum": fingerprint(stored)})
