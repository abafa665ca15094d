"""Scores a recording's windows, and turns those above the threshold into events."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import torch

from foac.annotations.events import Event, event_table
from foac.audio.input_log import InputLog
from foac.audio.inputs import AudioInput
from foac.audio.prominence import with_prominence
from foac.classifier.heads import class_scores_of
from foac.classifier.model import Model
from foac.core.progress import progress
from foac.detection.cache import window_features
from foac.detection.merging import merged

_GAP = 0.5  # of a window: sounds of one class that are closer than this make one event


def scan_all(
    model: Model, inputs: list[AudioInput], log: InputLog, cache: Path | None
) -> pd.DataFrame:
    found = []
    for source in progress(inputs, "scanning", unit="file"):
        with log.attempt(source.name):
            events, notes = scan_recording(model, source, cache)
            log.note(source.name, notes)
            found.append((source, events))
    return event_table(found, model.support.extractor.windowing.is_ultrasonic)


def scan_recording(
    model: Model, source: AudioInput, cache: Path | None
) -> tuple[list[Event], list[str]]:
    """Its events, and what the user should know about how it was read."""
    notes: list[str] = []
    support, thresholds = model.support, model.scan_thresholds()
    windowing, penalties = support.extractor.windowing, model.held.penalties.numpy()

    def scored() -> Iterator[tuple[int, float, tuple[np.ndarray, np.ndarray]]]:
        width = support.views.shape[-1]
        for rows in window_features(support.extractor, width, source, notes, cache):
            if len(rows):
                scores = class_scores_of(model.scan_head, torch.from_numpy(rows["raw"].copy()))
                items = zip(rows["active"] / windowing.rate_hz, scores.numpy(), strict=True)
                yield from zip(rows["start"], rows["level_db"], items, strict=True)

    def accepted() -> Iterator[Event]:
        for (span, scores), prominence in with_prominence(scored(), windowing.length, alone=0):
            scores = scores - float(1 - prominence) * penalties
            if scores[index := scores.argmax()] > thresholds[index]:
                start_s, end_s = span.tolist()
                yield Event(start_s, end_s, support.classes[index], float(scores[index]))

    return merged(accepted(), _GAP * windowing.seconds), notes
