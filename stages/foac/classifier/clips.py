"""Classifying clips. Each is computed alone, so that no other can move its result."""

import pandas as pd

from foac.classifier.examples import UNKNOWN
from foac.classifier.fitted import Fitted
from foac.classifier.heads import scores_of
from foac.classifier.hearing import Listening
from foac.classifier.inputs import Batch, Input
from foac.core.progress import progress

_LONG = 5  # windows


def classify_clips(fitted: Fitted, inputs: list[Input], batch: Batch) -> pd.DataFrame:
    ear, classes, limits = fitted.evidence.ear, fitted.evidence.classes, fitted.limits(False)
    rows = []
    for source in progress(inputs, "classifying", unit="clip"):
        with batch.attempt(source.name):
            listening = Listening(source.open(), ear.hearing)
            window = listening.loudest().samples
            batch.note(source.name, [*listening.notes(), *_fit_notes(listening)])
            nearest, scores = scores_of(fitted.head, ear.exactly(window))
            score = float(scores) if window.any() else fitted.head.silent_score
            name = classes[int(nearest)]
            accepted = window.any() and score > limits[int(nearest)]
            rows.append((source.name, name if accepted else UNKNOWN, name, score))
    return pd.DataFrame(rows, columns=["file", "label", "nearest", "score"])


def _fit_notes(listening: Listening) -> list[str]:
    hearing = listening.hearing
    if listening.heard > _LONG * hearing.length:
        return [f"only its loudest {hearing.seconds:g} s is scored; `scan` finds all its events"]
    if listening.heard < hearing.length / 2:
        return [f"much shorter than the window of {hearing.seconds:g} s, so followed by zeros"]
    return []
