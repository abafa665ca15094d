"""Records each finished recording, so that a stopped scan can go on."""

import hashlib
from contextlib import suppress
from pathlib import Path

from foac.annotations.events import Event
from foac.classifier.model import Model
from foac.core.files import fingerprint, read_json, write_json


def model_key(model: Model) -> str:
    """Equal for classifiers that find equal events."""
    digest = hashlib.sha256()
    for value in [*model.scan_head.state_dict().values(), model.held.penalties]:
        digest.update(value.numpy().tobytes())
    support, thresholds = model.support, model.scan_thresholds().tolist()
    exported = support.extractor.encoders.method
    method = exported.header() if exported else None
    return fingerprint(
        support.extractor.key, method, digest.hexdigest(), support.classes, thresholds
    )


def read_record(record: Path, scan: str) -> tuple[list[Event] | None, list[str]]:
    """The events and the outputs of this scan, if it has been finished."""
    with suppress(OSError, ValueError, TypeError, KeyError):
        if (stored := read_json(record))["scan"] == scan:
            events = [
                Event(e["start_s"], e["end_s"], e["label"], e["score"]) for e in stored["events"]
            ]
            return events, stored["written"]
    return None, []


def write_record(record: Path, scan: str, events: list[Event], written: list[str]) -> None:
    rows = [
        {"start_s": e.start_s, "end_s": e.end_s, "label": e.label, "score": e.score} for e in events
    ]
    write_json(record, {"scan": scan, "written": written, "events": rows})
