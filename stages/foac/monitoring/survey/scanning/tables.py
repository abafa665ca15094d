"""Scans recordings into a table, in this process or with workers."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from foac.audio.input_log import InputLog
from foac.audio.inputs import AudioInput
from foac.core.progress import progress
from foac.monitoring.classifier.model import Model
from foac.monitoring.detector.recordings import Reading
from foac.monitoring.labels.events import Event
from foac.monitoring.survey.scanning.listing import Listing
from foac.monitoring.survey.scanning.ranking import Shortlist
from foac.monitoring.survey.scanning.recording import cached_path, frame_candidates
from foac.monitoring.survey.scanning.workers import Workers


def is_cached(model: Model, source: AudioInput, cache: Path | None) -> bool:
    """Whether the cache seems to have a recording's candidates."""
    path = cached_path(model.lazy_scanner, source, cache)
    return path is not None and path.exists()


def scan_recording(
    model: Model,
    source: AudioInput,
    cache: Path | None,
    top: int | None = None,
    kept: Path | None = None,
    workers: Workers | None = None,
) -> tuple[list[Event], Reading]:
    """Its events, or each class's `top` highest. `kept` is a survey's file for its candidates."""
    if top is not None:  # the calibrated thresholds say what merges, so no override moves that
        model = replace(model, operating_point=model.operating_point.without_thresholds())
    finder, reading, scanned = model.finder(), Reading(), workers.found if workers else None
    rows = frame_candidates(model.lazy_scanner, source, cache, reading, kept, scanned)
    if top is None:
        return finder.events(finder.candidates(rows)), reading
    shortlist = Shortlist(top, finder.passes)
    return shortlist.fill(finder.events(shortlist.watch(finder.candidates(rows)))), reading


def scan_all(
    model: Model,
    inputs: list[AudioInput],
    log: InputLog,
    cache: Path | None,
    listing: Listing,
    workers: Workers | None = None,
) -> pd.DataFrame:
    sources, found = [], []
    if workers is not None:
        workers.plan(inputs, lambda source: not is_cached(model, source, cache))
    for source in progress(inputs, "scanning", unit="file"):
        with log.attempt(source.name):
            events, reading = scan_recording(model, source, cache, listing.top, workers=workers)
            log.note(source.name, reading.notes)
            sources.append(source)
            found.append(events)
    real_speed = model.support.extractor.windowing.is_ultrasonic
    return listing.table(sources, listing.choose(found), real_speed)
