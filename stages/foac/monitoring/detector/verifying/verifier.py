"""Adds the encoders' say to the logits of a stream's candidates."""

from dataclasses import replace

import numpy as np

from foac.monitoring.detector.detector import Check, Detector
from foac.monitoring.detector.verifying.cutting import Cutter
from foac.monitoring.detector.verifying.heads import Head, class_scores_of
from foac.monitoring.detector.verifying.stillness import Stillness

CHECKED_LOGIT = -2.5  # the encoders are slow, so a weaker candidate of theirs is dropped


class Hearing:
    """Gives the encoders' features of one recording's candidates."""

    def __init__(self, detectors: list[Detector], cutter: Cutter) -> None:
        self._detectors, self._cutter = detectors, cutter
        self._checked = [number for number, own in enumerate(detectors) if own.check]
        self._stillness = {number: Stillness() for number in self._checked}
        self._steady: dict[int, np.ndarray] = {}  # the features of each class's last quiet segment

    def split(
        self, rows: np.ndarray, samples: np.ndarray, start: int
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The rows that need no encoders, those that they hear, and the features of those.

        `samples` begin at the recording's sample `start`.
        """
        is_checked = np.isin(rows["number"], self._checked)
        is_segment = np.array([not own.memory for own in self._detectors])[rows["number"]]
        own = rows[is_checked & (is_segment | (rows["score"] > CHECKED_LOGIT))]
        windows, places = dict[tuple[Check, int, int], np.ndarray](), []
        for start_s, end_s, _, _, logit, number in own.tolist():
            check, quiet = self._detectors[number].check, self._detectors[number].steady_logit
            assert check is not None
            first, end = self._cutter.span(check, start_s, end_s)
            if logit == quiet and not check.is_whole:  # a margin might reach a sound beside it
                first, end = (round(s * self._cutter.rate_hz) for s in (start_s, end_s))
            sound, key = samples[max(0, first - start) : end - start], None
            if not (logit == quiet and self._stillness[number].is_unchanged(sound, end_s)):
                key = replace(check, gain=0, bar=0), first, end
                windows[key] = windows[key] if key in windows else self._cutter.window(sound, check)
            places.append((number, key, logit == quiet))
        encoded = list(self._cutter.encode(list(windows.values()))) if windows else []
        heard, features = dict(zip(windows, encoded, strict=True)), list[np.ndarray]()
        for number, key, is_quiet in places:
            features.append(self._steady[number] if key is None else heard[key])
            if is_quiet:
                self._steady[number] = features[-1]
        return rows[~is_checked], own, np.array(features, np.float32)


def verified(
    rows: np.ndarray, features: np.ndarray, detectors: list[Detector], head: Head
) -> np.ndarray:
    """The rows with their new logits. `head` knows the classes that have a `check`, in order."""
    if not len(rows):
        return rows
    checks = {number: own.check for number, own in enumerate(detectors) if own.check}
    columns, rows = np.searchsorted(list(checks), rows["number"]), rows.copy()
    gain, bar, is_whole = np.array([(c.gain, c.bar, c.is_whole) for c in checks.values()])[
        columns
    ].T
    scores = class_scores_of(head, features)
    rows["score"] += gain * (scores[np.arange(len(rows)), columns] - bar)
    # Classes with no audio all propose the same, so the nearest takes it.
    return rows[(is_whole == 0) | (scores.argmax(axis=1) == columns)]
