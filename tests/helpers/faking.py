"""Scans whose candidates are given, so that tests don't depend on any detector's scores."""

from pathlib import Path

import numpy as np

from foac.core.compute.batches import batched
from foac.monitoring.detector.proposing.proposals import ROW
from foac.monitoring.survey.scanning.recording import FrameScan


def fake_candidates(monkeypatch, by_file, key=lambda source: Path(source.name).name):
    """Each file's key has rows of an `Event`'s fields. Returns the names as they are scanned."""
    scanned = []

    def rows(scan, source, reading):
        def row(start_s, end_s, label, score, band_hz=(0, 8_000)):
            return start_s, end_s, *band_hz, score, scan.scanner.classes.index(label)

        source.open(scan.scanner.cutter.windowing)  # it refuses what is no audio
        scanned.append(Path(source.name).name)
        for batch in batched(by_file.get(key(source), []), 100):
            known = [fields for fields in batch if fields[2] in scan.scanner.classes]
            yield np.array([row(*fields) for fields in known], ROW)

    monkeypatch.setattr(FrameScan, "rows", rows)
    return scanned
