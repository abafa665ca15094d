"""Scores `classify` on labelled clips, at any thresholds from one pass."""

from pathlib import Path

import numpy as np

from foac.audio.input_log import InputLog
from foac.core.errors import FoacError
from foac.core.progress import progress, say
from foac.core.storage.written import outputs_in, owned
from foac.core.tables import csv_text
from foac.monitoring.classifier.enrolment.examples import UNKNOWN, digest_of
from foac.monitoring.classifier.model import Model, classify_clips, clip_reader
from foac.monitoring.labels.scoring.labelled import LabelledClips


class ScoredClips:
    command = "classify"

    def __init__(self, model: Model, clips: LabelledClips, log: InputLog) -> None:
        self._classes, self.thresholds = model.support.classes, model.thresholds("classify")
        self.names = {source.name for _, source in clips}
        fresh, silent = _not_enrolled(model, clips, log)
        table = classify_clips(model, [source for _, source in fresh], log)
        table.insert(1, "truth", [label for label, s in fresh if s.name not in log.refused])
        self._table, self._truth = table, table.truth.to_numpy(object)
        self._scores = table.score.to_numpy(float)
        self._nearest = table.nearest.mask(table.file.isin(silent), UNKNOWN).to_numpy(object)

    def scores(self, label: str) -> tuple[np.ndarray, np.ndarray]:
        named = self._nearest == label
        return self._scores[named], self._truth[named] == label

    def sweep(self, label: str, thresholds: np.ndarray) -> np.ndarray:
        scores, is_right = self.scores(label)
        passing = scores > thresholds[:, None]
        hits, false_alarms = passing[:, is_right].sum(axis=1), passing[:, ~is_right].sum(axis=1)
        return np.stack([hits, false_alarms, (self._truth == label).sum() - hits], axis=1)

    def counts(self, thresholds: np.ndarray) -> np.ndarray:
        return np.concatenate(list(map(self.sweep, self._classes, thresholds[:, None])))

    def write_errors(self, folder: Path) -> None:
        """Clips have no times, so they are listed in one CSV."""
        table = self._table
        expected = table.truth.where(table.truth.isin(self._classes), UNKNOWN)
        with outputs_in(folder) as written, owned(written, folder / "errors.csv") as draft:
            draft.write_bytes(csv_text(table[table.label != expected]).encode())


def _not_enrolled(
    model: Model, clips: LabelledClips, log: InputLog
) -> tuple[LabelledClips, set[str]]:
    """Also the names of those that are digital silence, which no threshold accepts."""
    digests = {example.digest for example in model.support.examples}
    fresh, silent, enrolled = [], set(), 0
    for label, source in progress(clips, "reading", unit="clip"):
        with log.attempt(source.name):
            samples = clip_reader(model, source).loudest().samples
            if digest_of(samples) in digests:
                enrolled += 1
                continue
            fresh.append((label, source))
            if not samples.any():
                silent.add(source.name)
    if enrolled and not fresh:
        raise FoacError(
            f"all {enrolled} clips were enrolled, so none is left to score. Give others"
        )
    if enrolled:
        say(f"{enrolled} of the {len(clips)} clips were enrolled, and are left out")
    return fresh, silent
