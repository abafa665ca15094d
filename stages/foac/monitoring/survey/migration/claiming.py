"""Finds which scanner made the candidates of an earlier release, once its classifier is at hand."""

from pathlib import Path
from typing import Any

from foac.core.storage.files import fingerprint
from foac.monitoring.classifier.model import Model
from foac.monitoring.survey.migration.hidden_files import stored_path
from foac.monitoring.survey.store.database import Store
from foac.monitoring.survey.store.searches import scanner_key

_CANDIDATES_VERSION, _UNCLAIMED = 3, "unclaimed"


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
