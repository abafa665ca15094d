"""The page's downloads: the confirmed sounds, the report and the tables."""

import io
import zipfile
from collections import Counter
from pathlib import Path

import pandas as pd

from foac.audio.recordings import AudioError
from foac.core.errors import FoacError
from foac.core.escaping import file_name
from foac.core.storage.files import fingerprint
from foac.core.tables import csv_text
from foac.monitoring.labels.events import Event
from foac.monitoring.survey.outputs.kinds import RAVEN, raven_table
from foac.monitoring.survey.store.database import Store
from foac.monitoring.survey.store.locating import locate
from foac.monitoring.survey.store.recording_table import recording_table
from foac.monitoring.survey.store.sounds import classes_of, event_columns, sound_table, sounds_of
from foac.monitoring.survey.summary.counts import read_survey
from foac.monitoring.survey.summary.summarising import Options, summary_files
from foac.monitoring.survey.tables.syncing import TABLES, synced

NOTE_FILE = "README.md"


def _confirmed(store: Store) -> pd.DataFrame:
    """A row that was typed has no band, and gets its class's."""
    classes = classes_of(store)
    table = sound_table(store, {label: sounds_of(store, label).confirmed() for label in classes})
    if table.empty:
        raise FoacError("Nothing is marked right yet")
    usual = {
        n: table.label.map({k: row[n] for k, row in classes.items()}) for n in ("low_hz", "high_hz")
    }
    return table.fillna(usual)


def summary(store: Store, by: str) -> dict[str, bytes]:
    """What `foac summary` prints and writes, with the survey's own tables."""
    with synced(store):
        survey = read_survey(store)
    counts, contents = summary_files(store, survey, Options(by))
    paths = [path for table in TABLES if (path := table.path(store)).is_file()]
    tables = {path.name: path.read_bytes() for path in paths}
    return {f"counts.{by}.csv": csv_text(counts).encode()} | contents | tables


def zipped(contents: dict[str, bytes]) -> bytes:
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in contents.items():
            archive.writestr(name, data)
    return content.getvalue()


def as_csv(store: Store) -> bytes:
    table = _confirmed(store).round({"low_hz": 1, "high_hz": 1})
    columns = event_columns(recording_table(store).loc[table.recording.unique()])
    return csv_text(table[[*columns, "low_hz", "high_hz", "site"]]).encode()


def as_raven(store: Store, real_speed: bool) -> tuple[bytes, int]:
    """A ZIP with a table for each recording, and how many are left out for lack of their audio.

    Those of one name get a hash after it.
    """
    groups = dict(list(_confirmed(store).groupby(["recording", "file"])))
    stems = [file_name(Path(name).stem) for _, name in groups]
    taken, tables, missing = Counter(stem.casefold() for stem in stems), {}, []
    for ((number, name), rows), stem in zip(groups.items(), stems, strict=True):
        events = [
            Event(r.start_s, r.end_s, r.label, r.score, (r.low_hz, r.high_hz))
            for r in rows.itertuples()
        ]
        said = {"Verdict": ["right"] * len(events)}
        stem += f"_{fingerprint(name)[:6]}" if taken[stem.casefold()] > 1 else ""
        try:
            recording = locate(store, int(number)).open_file(real_speed)
            tables[stem + RAVEN] = raven_table(recording, events, (0, 0), said)
        except AudioError as error:
            missing.append(f"- {name}: {error.cause}\n")
    if missing:
        title = "These recordings have no table here. Their sounds are in the CSV.\n\n"
        tables[NOTE_FILE] = (title + "".join(missing)).encode()
    return zipped(tables), len(missing)
