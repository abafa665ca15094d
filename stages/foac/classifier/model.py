"""A fitted classifier: its heads and thresholds, and how it labels a clip."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from foac.audio.input_log import InputLog
from foac.audio.inputs import AudioInput
from foac.audio.short_clips import ShortClipReader
from foac.audio.window_reader import WindowReader
from foac.classifier.examples import UNKNOWN
from foac.classifier.held_out import HeldOutScores, held_out_scores
from foac.classifier.lazy_scanner import LazyScanner
from foac.classifier.learning.history import History
from foac.classifier.learning.storage import Learnt
from foac.classifier.support import SupportSet
from foac.classifier.thresholds import (
    ALL,
    OperatingPoint,
    Threshold,
    clip_threshold,
    scan_threshold,
    scanner_threshold,
)
from foac.core.errors import FoacError
from foac.core.progress import progress
from foac.streaming.correction import Correction
from foac.streaming.finding import Finder
from foac.streaming.heads import Head, scores_of
from foac.streaming.scanner import Scanner

_LONG = 5  # windows: a longer clip gets a note


@dataclass(frozen=True)
class Model:
    support: SupportSet
    head: Head
    held: HeldOutScores
    operating_point: OperatingPoint
    clip: Threshold
    scan: Threshold | None  # None if it is left to the scanner: see `scan_threshold`
    scans_with: Head | LazyScanner  # version 1 scans with a head
    learnt: dict[str, Learnt] = field(default_factory=dict)  # of the classes that have verdicts

    @property
    def lazy_scanner(self) -> LazyScanner | None:
        """None in version 1."""
        return self.scans_with if isinstance(self.scans_with, LazyScanner) else None

    @property
    def scanner(self) -> Scanner:
        """Of version 2. It is fitted on first use."""
        assert self.lazy_scanner is not None
        return self.lazy_scanner.get()

    @property
    def scan_head(self) -> Head:
        """Of version 1."""
        assert not isinstance(self.scans_with, LazyScanner)
        return self.scans_with

    @property
    def corrections(self) -> dict[str, Correction]:
        return {label: own.correction for label, own in self.learnt.items()}

    def finder(self, command: str) -> Finder:
        """For `command`, which version 1 can't serve."""
        if self.lazy_scanner is None:
            raise FoacError(
                f"{command} can't use a version-1 classifier, which scans in whole windows. "
                "Enrol its examples again"
            )
        thresholds = dict(zip(self.support.classes, self.scan_thresholds().tolist(), strict=True))
        return Finder(self.scanner, self.corrections, thresholds)

    def at(self, point: OperatingPoint) -> "Model":
        """The model at another operating point. A threshold whose rate is unchanged is kept."""
        clip, scan = _calibrate(self.support, self.held, point)
        return replace(
            self,
            operating_point=point,
            clip=self.clip if point.false_accept == self.operating_point.false_accept else clip,
            scan=self.scan if point.false_alarms == self.operating_point.false_alarms else scan,
        )

    def storing(self, command: str, thresholds: dict[str, float]) -> "Model":
        """For `command` alone, but a version-1 file has one threshold a class for both commands."""
        name = {"scan": "scan_thresholds", "classify": "clip_thresholds"}[command]
        name, point = "thresholds" if self.lazy_scanner is None else name, self.operating_point
        return self.at(point.model_copy(update={name: getattr(point, name) | thresholds}))

    def learning_from(self, histories: dict[str, History]) -> "Model":
        """With these classes' corrections fitted anew. It may fit the scanner."""
        from foac.classifier.learning.correction import fit_correction

        learnt = {label: own for label, own in self.learnt.items() if label not in histories}
        for label, history in histories.items():
            if len(history.verdicts) and self.lazy_scanner is not None:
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
        learnt = {label: own.threshold for label, own in self.corrections.items()}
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
    """All but a version-2 classifier's scanner. `judged` is the one whose verdicts are kept."""
    held, head = held_out_scores(support), support.fit_head()
    scans_with: Head | LazyScanner = head
    if support.excerpts is not None:
        scans_with = LazyScanner(support, judged=judged)
    elif support.has_mixes:
        scans_with = support.fit_head(mixes=True)
    return Model(support, head, held, point, *_calibrate(support, held, point), scans_with)


def _calibrate(
    support: SupportSet, held: HeldOutScores, point: OperatingPoint
) -> tuple[Threshold, Threshold | None]:
    clip = clip_threshold(held, point.false_accept)
    if support.excerpts is not None:
        return clip, None
    hours = float(support.background.hours) if support.background else 0.0
    return clip, scan_threshold(held, point.false_alarms, hours)


def clip_reader(model: Model, source: AudioInput) -> WindowReader:
    """It accepts the clips that enrolment does."""
    windowing = model.support.extractor.windowing
    reader_type = WindowReader if model.support.excerpts is None else ShortClipReader
    return reader_type(source.open(windowing), windowing)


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
