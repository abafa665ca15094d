"""A fitted classifier: its heads and thresholds, and how it labels a clip."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from foac.audio.input_log import InputLog
from foac.audio.inputs import AudioInput
from foac.audio.windows.reader import WindowReader
from foac.core.progress import progress
from foac.monitoring.classifier.enrolment.examples import UNKNOWN
from foac.monitoring.classifier.held_out import HeldOutScores, held_out_scores
from foac.monitoring.classifier.lazy_scanner import LazyScanner
from foac.monitoring.classifier.learning.history import History
from foac.monitoring.classifier.storage.learnt import Learnt
from foac.monitoring.classifier.support import SupportSet
from foac.monitoring.classifier.thresholds import (
    ALL,
    OperatingPoint,
    Threshold,
    clip_threshold,
    scanner_threshold,
)
from foac.monitoring.detector.events.finding import Finder
from foac.monitoring.detector.scanner import Scanner
from foac.monitoring.detector.verifying.heads import Head, scores_of

_LONG = 5  # windows: a longer clip gets a note


@dataclass(frozen=True)
class Model:
    support: SupportSet
    head: Head
    held: HeldOutScores
    operating_point: OperatingPoint
    clip: Threshold
    scan: Threshold | None  # None if it is left to the scanner: see `scan_threshold`
    lazy_scanner: LazyScanner
    learnt: dict[str, Learnt] = field(default_factory=dict)  # of the classes that have verdicts

    @property
    def scanner(self) -> Scanner:
        """It is fitted on first use."""
        return self.lazy_scanner.get()

    def finder(self) -> Finder:
        thresholds = dict(zip(self.support.classes, self.scan_thresholds().tolist(), strict=True))
        corrections = {label: own.correction for label, own in self.learnt.items()}
        return Finder(self.scanner, corrections, thresholds)

    def at(self, point: OperatingPoint) -> "Model":
        """The model at another operating point. A threshold whose rate is unchanged is kept."""
        clip, old = clip_threshold(self.held, point.false_accept), self.operating_point
        return replace(
            self,
            operating_point=point,
            clip=self.clip if point.false_accept == old.false_accept else clip,
            scan=self.scan if point.false_alarms == old.false_alarms else None,
        )

    def storing(self, command: str, thresholds: dict[str, float]) -> "Model":
        """For `command` alone."""
        name = {"scan": "scan_thresholds", "classify": "clip_thresholds"}[command]
        point = self.operating_point
        return self.at(point.model_copy(update={name: getattr(point, name) | thresholds}))

    def learning_from(self, histories: dict[str, History]) -> "Model":
        """With these classes' corrections fitted anew. It may fit the scanner."""
        from foac.monitoring.classifier.learning.correction import fit_correction

        learnt = {label: own for label, own in self.learnt.items() if label not in histories}
        for label, history in histories.items():
            if len(history.verdicts):
                examples = self.lazy_scanner.example_sketches(label)
                correction = fit_correction(history, examples, self.scan_threshold().of(label))
                learnt[label] = Learnt(history, correction)
        return replace(self, learnt=dict(sorted(learnt.items())))

    def clip_thresholds(self) -> np.ndarray:
        """The score that a clip of each class must exceed."""
        return self._by_class(self.clip, self.operating_point.clip_thresholds)

    def scan_threshold(self) -> Threshold:
        """Before any verdict or override. It may fit the scanner."""
        return self.scan or scanner_threshold(self.scanner, self.operating_point.false_alarms)

    def scan_thresholds(self) -> np.ndarray:
        usual = self.scan_threshold()
        learnt = {label: own.correction.threshold for label, own in self.learnt.items()}
        threshold = usual.model_copy(update={"by_class": usual.by_class | learnt})
        return self._by_class(threshold, self.operating_point.scan_thresholds)

    def _by_class(self, threshold: Threshold, stored: dict[str, float]) -> np.ndarray:
        overrides = self.operating_point.thresholds | stored
        values = [
            overrides.get(name, overrides.get(ALL, threshold.of(name)))
            for name in self.support.classes
        ]
        return np.array(values, np.float32)


def fit_model(support: SupportSet, point: OperatingPoint, judged: Scanner | None = None) -> Model:
    """All but the scanner. `judged` is the one whose verdicts are kept."""
    held, lazy = held_out_scores(support), LazyScanner(support, judged=judged)
    clip = clip_threshold(held, point.false_accept)
    return Model(support, support.fit_head(), held, point, clip, None, lazy)


def clip_reader(model: Model, source: AudioInput) -> WindowReader:
    windowing = model.support.extractor.windowing
    return WindowReader(source.open(windowing), windowing)


def classify_clips(model: Model, inputs: list[AudioInput], log: InputLog) -> pd.DataFrame:
    """Each clip is computed alone, so that no other can move its result."""
    extractor, classes, thresholds = (
        model.support.extractor,
        model.support.classes,
        model.clip_thresholds(),
    )
    rows = []
    for source in progress(inputs, "classifying", unit="clip"):
        with log.attempt(source.name):
            reader = clip_reader(model, source)
            window = reader.loudest().samples
            log.note(source.name, [*reader.notes(), *_fit_notes(reader)])
            nearest, scores = scores_of(model.head, extractor.extract_one(window))
            score = float(scores[0]) if window.any() else model.head.silent_score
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
