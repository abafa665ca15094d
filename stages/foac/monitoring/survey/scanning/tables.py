"""Scans recordings into a table, in this process or with workers."""

import functools
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from foac.audio.input_log import InputLog
from foac.audio.inputs import AudioInput
from foac.core.progress import progress
from foac.core.storage.files import fingerprint
from foac.monitoring.classifier.model import Model
from foac.monitoring.detector.events.finding import Finder
from foac.monitoring.detector.recordings import Reading
from foac.monitoring.detector.seams import Seam, across_files, seam_rows
from foac.monitoring.labels.events import Event
from foac.monitoring.survey.scanning.candidates import kept_candidates
from foac.monitoring.survey.scanning.listing import Listing
from foac.monitoring.survey.scanning.ranking import Shortlist
from foac.monitoring.survey.scanning.recording import (
    candidates_name,
    frame_candidates,
    is_cached,
    one_blas_thread,
)
from foac.monitoring.survey.scanning.workers import Workers


def finder_for(model: Model, top: int | None) -> Finder:
    """With `top`, the calibrated thresholds say what merges, so no override moves that."""
    return (model if top is None else model.unchosen()).finder()


def events_in(finder: Finder, batches: Iterable[np.ndarray], top: int | None) -> list[Event]:
    """A recording's events, or each class's `top` highest."""
    if top is None:
        return finder.events(finder.candidates(batches))
    shortlist = Shortlist(top, finder.passes)
    return shortlist.fill(finder.events(shortlist.watch(finder.candidates(batches))))


def scan_seams(
    model: Model, cache: Path | None, workers: Workers | None, seams: list[Seam]
) -> Iterator[np.ndarray]:
    """Each one's candidates, from the cache if that has them."""

    def path_of(seam: Seam) -> Path | None:
        if cache is None:
            return None
        pair = fingerprint(seam.before.identity(), seam.after.identity())
        return cache / candidates_name(model.fits, pair)

    def here(seam: Seam) -> Iterator[np.ndarray]:
        with one_blas_thread():
            yield seam_rows(model.scanner, seam)

    paths = {seam: path_of(seam) for seam in seams}
    lacking = [seam for seam, path in paths.items() if not (path and path.exists())]
    shared = zip(lacking, workers.seams(lacking), strict=True) if workers else iter(())
    upcoming = next(shared, None)
    for seam in progress(seams, "joining files", unit="seam"):
        found = functools.partial(here, seam)
        if upcoming and upcoming[0] == seam:
            found, upcoming = functools.partial(iter, upcoming[1:]), next(shared, None)
        path = paths[seam]
        yield np.concatenate(list(kept_candidates(path, Reading(), found) if path else found()))


def scan_all(
    model: Model,
    inputs: list[AudioInput],
    log: InputLog,
    cache: Path | None,
    listing: Listing,
    workers: Workers | None = None,
) -> pd.DataFrame:
    fits, finder, scanned = model.fits, finder_for(model, listing.top), []
    if workers is not None:
        workers.plan(inputs, lambda source: not is_cached(fits, source, cache))
    for source in progress(inputs, "scanning", unit="file"):
        with log.attempt(source.name):
            reading = Reading()
            rows = frame_candidates(
                fits, source, cache, reading, workers.found if workers else None
            )
            scanned.append((source, reading, events_in(finder, rows, listing.top)))
            log.note(source.name, reading.notes)
    found = across_files(finder, scanned, functools.partial(scan_seams, model, cache, workers))
    real_speed = model.support.windowing.is_ultrasonic
    return listing.table([source for source, *_ in scanned], listing.choose(found), real_speed)
