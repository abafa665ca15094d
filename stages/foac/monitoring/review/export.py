"""Exports a review's confirmed events, as a CSV or as Raven tables."""

import io
import zipfile
from collections import Counter
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from foac.audio.inputs import AudioInput
from foac.audio.recordings import FileRecording
from foac.audio.windows.settings import WindowSettings
from foac.core.escaping import file_name
from foac.core.storage.files import fingerprint
from foac.core.tables import csv_text
from foac.monitoring.labels.events import Event
from foac.monitoring.labels.writing import event_table
from foac.monitoring.survey.folder.index import Index
from foac.monitoring.survey.outputs.kinds import RAVEN, write_raven

Confirmed = list[tuple[AudioInput, list[Event]]]


def by_recording(rows: pd.DataFrame, index: Index) -> Confirmed:
    def event(row: tuple) -> Event:
        start_s, end_s, label, score, *band = row
        return Event(start_s, end_s, label, score, None if pd.isna(band[0]) else (band[0], band[1]))

    columns = ["start_s", "end_s", "label", "score", "low_hz", "high_hz"]
    return [
        (index.source(name), list(map(event, own[columns].to_numpy())))
        for name, own in rows.sort_values(["start_s", "label"]).groupby("file")
    ]


def as_csv(confirmed: Confirmed, windowing: WindowSettings) -> bytes:
    return csv_text(event_table(confirmed, windowing.is_ultrasonic)).encode()


def as_raven(confirmed: Confirmed, windowing: WindowSettings) -> bytes:
    """A ZIP with a table for each recording. Those of one name get a hash after it."""
    stems = [file_name(Path(source.name).stem) for source, _ in confirmed]
    taken, content = Counter(stem.casefold() for stem in stems), io.BytesIO()
    with TemporaryDirectory() as folder, zipfile.ZipFile(content, "w") as archive:
        for (source, events), stem in zip(confirmed, stems, strict=True):
            recording = FileRecording(source.audio, windowing.is_ultrasonic, source.channel)
            write_raven(table := Path(folder, "table"), recording, events, windowing, {})
            stem += f"_{fingerprint(source.name)[:6]}" if taken[stem.casefold()] > 1 else ""
            archive.write(table, stem + RAVEN)
    return content.getvalue()
