"""Scans whose candidates are given, so that tests don't depend on any detector's scores."""

from dataclasses import replace
from pathlib import Path

from foac.annotations.events import Event
from foac.detection import scanning


def fake_candidates(monkeypatch, by_file):
    """Each file's name has rows of an `Event`'s fields. Returns the names as they are scanned."""
    scanned = []

    def candidates(model, source, cache, reading, kept=None, workers=None):
        scanned.append(name := Path(source.name).name)
        events = (Event(*row) for row in by_file.get(name, []))
        if model.lazy_scanner is None:
            return events
        if kept is not None:
            kept.touch()
        return (replace(event, band_hz=event.band_hz or (0, 8_000)) for event in events)

    monkeypatch.setattr(scanning, "candidates", candidates)
    return scanned
