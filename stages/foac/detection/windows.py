"""The scan of a version-1 classifier: one class and one score for each window."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from foac.annotations.events import Event
from foac.audio.inputs import AudioInput
from foac.audio.prominence import with_prominence
from foac.classifier.model import Model
from foac.detection.cache import window_features
from foac.detection.merging import merged
from foac.streaming.heads import class_scores_of

_GAP = 0.5  # of a window: sounds of one class that are closer than this make one event


def window_candidates(
    model: Model, source: AudioInput, cache: Path | None, notes: list[str]
) -> Iterator[Event]:
    """The sounding part of each window, with its nearest class."""
    support = model.support
    windowing, penalties = support.extractor.windowing, model.held.penalties

    def scored() -> Iterator[tuple[int, float, tuple[np.ndarray, np.ndarray]]]:
        width = support.views.shape[-1]
        for rows in window_features(support.extractor, width, source, notes, cache):
            if len(rows):
                scores = class_scores_of(model.scan_head, rows["raw"])
                items = zip(rows["active"] / windowing.rate_hz, scores, strict=True)
                yield from zip(rows["start"], rows["level_db"], items, strict=True)

    for (span, scores), prominence in with_prominence(scored(), windowing.length, alone=0):
        scores = scores - float(1 - prominence) * penalties
        (start_s, end_s), index = span.tolist(), scores.argmax()
        yield Event(start_s, end_s, support.classes[index], float(scores[index]))


def window_events(model: Model, accepted: Iterable[Event]) -> list[Event]:
    return merged(accepted, _GAP * model.support.extractor.windowing.seconds)
