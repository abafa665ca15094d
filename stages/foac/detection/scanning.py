"""Scans a recording in two steps: scored candidates, and then the events among them."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from foac.annotations.events import Event
from foac.audio.input_log import InputLog
from foac.audio.inputs import AudioInput
from foac.classifier.model import Model
from foac.core.progress import progress
from foac.detection.frames import cached_path, frame_candidates
from foac.detection.listing import Listing
from foac.detection.ranking import RunnersUp
from foac.detection.sharing import Workers
from foac.detection.windows import window_candidates, window_events
from foac.streaming.finding import Corrector
from foac.streaming.recordings import Reading
from foac.streaming.suppression import distinct


def candidates(
    model: Model,
    source: AudioInput,
    cache: Path | None,
    reading: Reading,
    kept: Path | None = None,
    workers: Workers | None = None,
) -> Iterator[Event]:
    """Each with its score, whatever the threshold, roughly in time order. It fills `reading`."""
    if (lazy := model.lazy_scanner) is None:
        if workers is not None:
            return workers.found(source, reading)
        return window_candidates(model, source, cache, reading.notes)
    corrector = Corrector(model.support.classes, model.corrections)
    scanned = workers.found if workers else None
    batches = frame_candidates(lazy, source, cache, reading, kept, scanned)
    return (event for rows in batches for event in corrector.events(rows))


def is_cached(model: Model, source: AudioInput, cache: Path | None) -> bool:
    """Whether the cache seems to have a recording's candidates."""
    path = cached_path(model.lazy_scanner, source, cache) if model.lazy_scanner else None
    return path is not None and path.exists()


def events_of(model: Model, candidates: Iterable[Event], thresholds: np.ndarray) -> list[Event]:
    """Merges the candidates that exceed their class's threshold. None of them is changed."""
    limits = dict(zip(model.support.classes, thresholds.tolist(), strict=True))
    accepted = (c for c in candidates if c.score > limits[c.label])
    if model.lazy_scanner is None:
        return window_events(model, accepted)
    return distinct(accepted, model.scanner.detectors)


def scan_recording(
    model: Model,
    source: AudioInput,
    cache: Path | None,
    top: int | None = None,
    kept: Path | None = None,
    workers: Workers | None = None,
) -> tuple[list[Event], Reading]:
    """Its events, or each class's `top` highest. `kept` is a survey's file for its candidates."""
    found = candidates(model, source, cache, reading := Reading(), kept, workers)
    if top is None:
        return events_of(model, found, model.scan_thresholds()), reading
    # The calibrated thresholds say which candidates merge, so no override moves the result.
    point = model.operating_point.without_thresholds()
    thresholds = replace(model, operating_point=point).scan_thresholds()
    runners_up = RunnersUp(top, dict(zip(model.support.classes, thresholds.tolist(), strict=True)))
    return runners_up.fill(events_of(model, runners_up.watch(found), thresholds)), reading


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
