"""`foac.Classifier` and `foac.load`."""

import os
from pathlib import Path
from typing import Any

import pandas as pd

from foac.classifier import summary
from foac.classifier.clips import classify_clips
from foac.classifier.evidence import Evidence
from foac.classifier.examples import Examples, check_labels
from foac.classifier.fitted import Fitted, changed_wishes, require_class
from foac.classifier.inputs import Batch, find_inputs
from foac.classifier.scanning import event_table, scan_recording
from foac.classifier.sources import find_source
from foac.classifier.storage import read_classifier, write_classifier
from foac.classifier.thresholds import ALL
from foac.core.errors import FoacError

FilePath = str | os.PathLike[str]


class Classifier:
    """Names the sounds that it was enrolled with, and says "unknown" for all others.

    Get one from `foac.enroll` or `foac.load`. `audio` is a file, a folder, an `(array, rate)`
    pair, an array at `sample_rate`, or a list of those. Audio that can't be used is reported on
    standard error and in `refused`, and the rest is done. It is an error if none is left.
    """

    def __init__(self, fitted: Fitted, refused: dict[str, str] | None = None) -> None:
        self._fitted = fitted
        self.refused = refused or {}  # by the last call that read audio: each name and its cause

    @property
    def classes(self) -> list[str]:
        return list(self._fitted.evidence.classes)

    def classify(self, audio: Any, sample_rate: int | None = None) -> pd.DataFrame:
        """A row for each clip, scored by its loudest window: file, label, nearest, score."""
        inputs, batch = find_inputs(audio, sample_rate), Batch()
        table = classify_clips(self._fitted, inputs, batch)
        self._finish(batch, {source.name for source in inputs})
        return table

    def scan(
        self, audio: Any, sample_rate: int | None = None, *, cache: FilePath | None = None
    ) -> pd.DataFrame:
        """A row for each event: file, start_s, end_s, label, score, and clock_time if known.

        The folder `cache` keeps the files' embeddings for later scans.
        """
        inputs, batch, found = find_inputs(audio, sample_rate), Batch(), []
        folder = None if cache is None else Path(cache)
        for source in inputs:
            with batch.attempt(source.name):
                found.append((source, scan_recording(self._fitted, source, batch, folder)))
        self._finish(batch, {source.name for source in inputs})
        return event_table(found)

    def add(
        self, examples: Any, *, sample_rate: int | None = None, label_column: str | None = None
    ) -> "Classifier":
        """Add examples of new or known classes, given as to `foac.enroll`. Returns itself."""
        evidence, batch = self._fitted.evidence, Batch()
        found = Examples(examples, sample_rate, label_column)
        check_labels([*found.labels, *(example.label for example in evidence.examples)])
        known = {(example.label, example.digest) for example in evidence.examples}
        windows = found.windows(evidence.ear.hearing, batch, evidence.examples)
        if new := [pair for pair in windows if (pair[0].label, pair[0].digest) not in known]:
            self._refit(evidence.adding(new))
        self._finish(batch, set())
        return self

    def remove(self, *classes: str) -> "Classifier":
        """Forget these classes. Returns itself."""
        gone = {require_class(name, self.classes) for name in classes}
        if gone == set(self.classes):
            raise FoacError("that would remove every class, and a classifier needs at least one")
        self._refit(self._fitted.evidence.without(gone))
        return self

    def calibrate(
        self,
        *,
        false_accept: float | None = None,
        false_alarms: float | None = None,
        thresholds: float | dict[str, float | None] | None = None,
    ) -> "Classifier":
        """Change the rates that set the thresholds, or override them. Returns itself."""
        fitted, rates = self._fitted, {"false_accept": false_accept, "false_alarms": false_alarms}
        has_background = fitted.evidence.background is not None
        wishes = changed_wishes(fitted.wishes, self.classes, has_background, thresholds, **rates)
        self._fitted = fitted.wishing(wishes)
        return self

    def save(self, path: FilePath, *, with_encoder: bool = False) -> None:
        """`with_encoder` also stores the hub's weights, for a machine with no network."""
        write_classifier(Path(path), self._fitted, with_encoder)

    def export(self, path: FilePath) -> None:
        """Write an ONNX model, from one window's waveform to its label and score."""
        from foac.classifier.onnx_model import write_onnx

        write_onnx(Path(path), self._fitted)

    def info(self) -> str:
        """What it holds, how it rejects, and how it does on its own examples."""
        return summary.describe(self._fitted)

    def __repr__(self) -> str:
        return f"<foac.Classifier of {len(self.classes)} classes>"

    def _refit(self, evidence: Evidence) -> None:
        wishes = self._fitted.wishes
        kept = {k: v for k, v in wishes.thresholds.items() if k in [ALL, *evidence.classes]}
        self._fitted = Fitted.to(evidence, wishes.model_copy(update={"thresholds": kept}))

    def _finish(self, batch: Batch, names: set[str]) -> None:
        batch.finish()
        self.refused = batch.refused
        if names and names <= set(batch.refused):
            raise FoacError("\n".join(f"{name}: {cause}" for name, cause in batch.refused.items()))


def load(path: FilePath, *, encoder: FilePath | None = None) -> Classifier:
    """Open a classifier file. `encoder` supplies its encoder, and any other one is refused."""
    source = None if encoder is None else find_source(encoder)
    return Classifier(read_classifier(Path(path).expanduser(), source))
