"""A fitted classifier: its fits and thresholds, and how it labels a clip."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from foac.audio.input_log import InputLog
from foac.audio.inputs import AudioInput
from foac.audio.windows.reader import WindowReader
from foac.core.escaping import printable
from foac.core.progress import progress, warn
from foac.monitoring.classifier.enrolment.examples import UNKNOWN
from foac.monitoring.classifier.fits import Fits
from foac.monitoring.classifier.support import SupportSet
from foac.monitoring.classifier.thresholds import (
    ALL,
    RATES,
    OperatingPoint,
    Threshold,
    clip_threshold,
    scan_threshold,
)
from foac.monitoring.detector.events.finding import Finder
from foac.monitoring.detector.scanner import Scanner
from foac.monitoring.detector.verifying.heads import scores_of

_LONG = 5  # windows: a longer clip gets a note


@dataclass(frozen=True)
class Model:
    fits: Fits
    point: OperatingPoint

    @property
    def support(self) -> SupportSet:
        return self.fits.support

    @property
    def scanner(self) -> Scanner:
        """It is fitted on first use."""
        return self.fits.scan.scanner

    def finder(self) -> Finder:
        return Finder(self.scanner, {k: row.value for k, row in self.table("scan").items()})

    def table(self, command: str) -> dict[str, Threshold]:
        """A row for each class. It may fit what the command needs."""
        rows, classes = self.point.rows(command), self.support.classes
        if command == "scan":
            fit, rate, classes = self.fits.scan, self.point.false_alarms, self.scanner.classes
            usual = {label: scan_threshold(fit, label, rate) for label in classes}
        else:
            usual = dict.fromkeys(
                classes, clip_threshold(self.fits.clip.held, self.point.false_accept)
            )
        return {label: rows.get(label) or rows.get(ALL) or usual[label] for label in classes}

    def thresholds(self, command: str) -> np.ndarray:
        """The score that a sound of each class must exceed."""
        return np.array([row.value for row in self.table(command).values()])

    def storing(self, command: str, thresholds: dict[str, float]) -> "Model":
        new = {label: Threshold(value=v, source="stored") for label, v in thresholds.items()}
        return replace(self, point=self.point.with_rows(command, self.point.rows(command) | new))

    def unchosen(self) -> "Model":
        """With only the thresholds to scan that follow from the fit."""
        rows = {k: row for k, row in self.point.scan.items() if not row.is_chosen}
        return replace(self, point=self.point.with_rows("scan", rows))

    def refitted(self, support: SupportSet) -> "Model":
        """A threshold that was stored ends with the scores that it was chosen for."""
        is_same = support.heard is self.support.heard  # as `classify` hears it
        fits, point = Fits(support, self.fits.stored_clip if is_same else None), self.point
        for command in ["scan"] if is_same else RATES:
            rows = {
                label: row
                for label, row in point.rows(command).items()
                if row.is_chosen and label in (ALL, *support.classes)
            }
            if stale := [
                label
                for label, row in rows.items()
                if row.source == "stored"
                if fits.scores_key(command, label) != self.fits.scores_key(command, label)
            ]:
                names = printable(", ".join(stale))
                warn(
                    f"the scores of {names} have changed, "
                    f"which ends their stored thresholds to {command}"
                )
            point = point.with_rows(command, {k: row for k, row in rows.items() if k not in stale})
        return Model(fits, point)


def clip_reader(model: Model, source: AudioInput) -> WindowReader:
    windowing = model.support.windowing
    return WindowReader(source.open(windowing), windowing)


def classify_clips(model: Model, inputs: list[AudioInput], log: InputLog) -> pd.DataFrame:
    """Each clip is computed alone, so that no other can move its result."""
    head, thresholds = model.fits.clip.head, model.thresholds("classify").astype(np.float32)
    extractor, classes = model.support.features.extractor, model.support.classes
    rows = []
    for source in progress(inputs, "classifying", unit="clip"):
        with log.attempt(source.name):
            reader = clip_reader(model, source)
            window = reader.loudest().samples
            log.note(source.name, [*reader.notes(), *_fit_notes(reader)])
            nearest, scores = scores_of(head, extractor.extract_one(window))
            score = float(scores[0]) if window.any() else head.silent_score
            name = classes[nearest[0]]
            accepted = window.any() and score > thresholds[nearest[0]]
            rows.append((source.name, name if accepted else UNKNOWN, name, score))
    return pd.DataFrame(rows, columns=["file", "label", "nearest", "score"])


def _fit_notes(reader: WindowReader) -> list[str]:
    windowing = reader.windowing
    if reader.samples_read > _LONG * windowing.length:
        return [f"only its loudest {windowing.seconds:g} s is scored; `scan` finds all its events"]
    if reader.samples_read < windowing.length / 2:
        return [f"much shorter than the window of {windowing.seconds:g} s, so followed by zeros"]
    return []
