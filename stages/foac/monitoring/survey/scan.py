"""`scan -o`: scans recordings into a survey, but for those that it has already."""

import os
from contextlib import closing, suppress
from pathlib import Path

import pandas as pd

from foac.audio.input_log import InputLog
from foac.audio.inputs import AudioInput
from foac.audio.recordings import AudioError
from foac.core.names import as_path
from foac.core.progress import progress, say, warn_of
from foac.core.storage.files import require_replaceable
from foac.core.storage.locks import locked
from foac.core.storage.replacing import require_file_name
from foac.monitoring.classifier.model import Model
from foac.monitoring.labels.events import COUNT_COLUMN
from foac.monitoring.survey.intake import Intake, Watch, enter_unread
from foac.monitoring.survey.opening import open_for_scan
from foac.monitoring.survey.outputs.kinds import Outputs
from foac.monitoring.survey.outputs.writing import write_outputs
from foac.monitoring.survey.scanning.listing import Listing
from foac.monitoring.survey.scanning.tables import events_in, finder_for
from foac.monitoring.survey.scanning.workers import Workers
from foac.monitoring.survey.store import recordings, searches, sites
from foac.monitoring.survey.store.corrections import inherit_corrections
from foac.monitoring.survey.store.database import Store, packed
from foac.monitoring.survey.store.locating import identity_of
from foac.monitoring.survey.store.recording_table import REPLACED, recording_table, warn_of_zones
from foac.monitoring.survey.store.sounds import (
    event_columns,
    sound_table,
    sounds_in,
)
from foac.monitoring.survey.tables.syncing import TABLES, edited, synced


def scan_into(
    outputs: Outputs,
    model: Model,
    saved: dict[str, float],
    inputs: list[AudioInput],
    log: InputLog,
    cache: Path | None,
    workers: Workers | None,
    watch: Watch = lambda *_: None,
) -> pd.DataFrame:
    """Returns this scan's events. `saved` has the thresholds in the classifier's file."""
    levels = sites.site_levels(inputs, outputs.site_level)
    require_file_name(outputs.table)
    with locked(outputs.table), closing(open_for_scan(outputs.table)) as store:
        watch(None, 0)
        require_replaceable(*(table.path(store) for table in TABLES))
        sources = list({source.full_path: source for source in inputs}.values())
        gaps: dict[str, float | None] = dict.fromkeys(model.support.classes, outputs.listing.gap)
        search = searches.Search(store, model, model.finder().thresholds, gaps)
        with edited(store):
            sites.set_site_levels(store, levels)
            recordings.register(store, sources)
            search.set_rules(saved)
            if count := search.catch_up():
                say(f"Earlier recordings whose events now follow this scan's settings: {count:,}")
        done = Intake(store, search, model, log, cache, workers, watch).run(sources)
        with synced(store):
            sites.follow_moves(store)
            inherit_corrections(store)
            search.set_rules(saved)  # a review may have set others meanwhile
            search.catch_up()
            _list_highest(store, model, outputs.listing, done)
            table = _events(store, model, outputs.listing, done)
            _warn(recording_table(store))
        write_outputs(store, outputs, model.support.windowing, done, log)
        return table


def open_unscanned(table: Path, inputs: list[AudioInput], site_level: int | None) -> Store:
    """A survey that lists these files, as one whose scan has not reached them would."""
    levels = sites.site_levels(inputs, site_level)
    require_file_name(table)
    with edited(store := open_for_scan(table)):
        sites.set_site_levels(store, levels)
        paths = map(as_path, recordings.paths_of(store).values())
        lost = {path.name for path in paths if not os.path.lexists(path)}
        recordings.register(store, inputs)
        namesakes = [source for source in inputs if source.audio.name in lost]
        for source in progress(namesakes, "finding moved recordings", unit="file"):
            with suppress(AudioError):  # it may have moved, with its marks
                if recordings.recognise(store, source, identity_of(source))[1]:
                    enter_unread(store, source)
        sites.follow_moves(store)
    return store


def _list_highest(
    store: Store, model: Model, listing: Listing, done: dict[int, AudioInput]
) -> None:
    """With `--top`, they stand in for these recordings' events, until a scan without it."""
    labels = model.support.classes
    sql = "UPDATE searches SET top = ?3 WHERE label = ?1 AND recording = ?2 AND top IS NOT ?3"
    if listing.top is None:
        ranked = store.run("SELECT label, recording FROM searches WHERE top NOT NULL")
        for label, recording in ranked:
            if label in labels and recording in done:
                store.run(sql, label, recording, None)
        return
    finder, key, found = finder_for(model, listing.top), searches.scanner_key(model), []
    for scan in (searches.scan_of(store, recording, key) for recording in done):
        events = events_in(finder, searches.candidates_of(store, scan["id"]), listing.top)
        found.append(searches.with_seams(store, finder, scan, events))
    for recording, events in zip(done, listing.choose(found), strict=True):
        for label in labels:
            rows = searches.as_detections(event for event in events if event.label == label)
            store.run(sql, label, recording, packed(rows))


def _events(
    store: Store, model: Model, listing: Listing, done: dict[int, AudioInput]
) -> pd.DataFrame:
    """What this classifier finds in these recordings, whatever the verdicts."""
    found = {label: sounds_in(store, label, True, done) for label in model.support.classes}
    table = sound_table(store, {label: rows[rows["is_event"]] for label, rows in found.items()})
    places = {recording: place for place, recording in enumerate(done)}
    table = table.iloc[table.recording.map(places).argsort(kind="stable")]
    if listing.top is not None:
        table = table.sort_values("score", ascending=False, kind="stable")
    table = table.assign(file=[done[recording].name for recording in table.recording])
    columns = event_columns(recording_table(store).loc[list(done)])
    columns += [] if listing.gap is None else [COUNT_COLUMN]
    return table.astype({COUNT_COLUMN: int})[columns].infer_objects().reset_index(drop=True)


def _warn(table: pd.DataFrame) -> None:
    names, is_unset = table["name"], table.is_unset & table.clock_s.isna()
    warn_of(
        names[table.status == REPLACED],
        "have lost their files to other audio, so they no longer count",
    )
    warn_of(names[is_unset], "were made with a clock that was never set, so have no time")
    warn_of_zones(table)
