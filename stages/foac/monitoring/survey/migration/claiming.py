"""Finds the scanner and the audio of an earlier release's candidates, once those are at hand."""

import hashlib
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np

from foac.core.storage.files import fingerprint
from foac.monitoring.classifier.model import Model
from foac.monitoring.survey.migration.hidden_files import stored_path
from foac.monitoring.survey.store.database import Store
from foac.monitoring.survey.store.searches import candidates_of, scanner_key

_CANDIDATES_VERSION, _UNCLAIMED = 3, "unclaimed"
_SAME_SCORE = 1e-3  # as two runs may differ


def unclaimed_key(entry: dict[str, Any]) -> str:
    """Stands for the scanner, of which the name of the candidates' file has only a hash."""
    name, channel = Path(stored_path(entry["recording"])).name, entry.get("channel")
    heard = fingerprint(entry["sha256"], name, *filter(None, [channel]))
    return f"{_UNCLAIMED} {heard} {entry['candidates'].removesuffix('.candidates')}"


def claim_candidates(store: Store, model: Model) -> None:
    """Gives those that this classifier's scanner made their key."""
    key = scanner_key(model)
    for number, unclaimed in store.run(
        "SELECT id, scanner FROM scans WHERE scanner LIKE ?", f"{_UNCLAIMED}%"
    ):
        _, heard, name = unclaimed.split()
        if name == fingerprint(_CANDIDATES_VERSION, model.lazy_scanner.key, heard):
            store.run("UPDATE OR IGNORE scans SET scanner = ? WHERE id = ?", key, number)
            store.run(
                "UPDATE classes SET scanner = ? WHERE scanner IS NULL "
                "AND label IN (SELECT label FROM searches WHERE scan = ?)",
                *(key, number),
            )


def boxes_digest(batches: Iterable[np.ndarray]) -> str:
    """Of a recording's candidates. It stands in for samples that were never read."""
    digest = hashlib.sha256()
    for rows in batches:
        digest.update(np.c_[rows["start_s"], rows["end_s"]].round(3).tobytes())
    return digest.hexdigest()


def by_candidates(store: Store, batches: Callable[[], Iterable[np.ndarray]]) -> int | None:
    """The recording that has these very ones, if its file was converted before it could be read."""
    if (digest := boxes_digest(batches())) == boxes_digest([]):
        return None
    sql = "SELECT scans.* FROM recordings JOIN scans ON recording = recordings.id WHERE samples = ?"
    for scan in store.run(sql, digest):
        both = batches(), candidates_of(store, scan["id"])
        new, old = (np.concatenate([[], *(rows["score"] for rows in own)]) for own in both)
        if len(new) == len(old) and np.allclose(new, old, rtol=0, atol=_SAME_SCORE):
            return int(scan["recording"])
    return None
