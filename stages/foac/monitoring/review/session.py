"""One review: a classifier, a survey, and all that the listener can do with them."""

import functools
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from foac.audio.input_log import InputLog
from foac.core.errors import FoacError
from foac.core.storage.files import file_digest
from foac.monitoring.classifier.enrolment.examples import check_labels
from foac.monitoring.classifier.model import Model
from foac.monitoring.classifier.storage.file import read_classifier, save_classifier
from foac.monitoring.classifier.storage.header import FORMAT_VERSION
from foac.monitoring.detector.detector import logit_of, score_of
from foac.monitoring.labels.events import is_same_sound
from foac.monitoring.review.judged import judged_in_survey
from foac.monitoring.review.learning import learn, span_of
from foac.monitoring.review.precision import FEWEST_VERDICTS, Curve, Heard, precision_curve
from foac.monitoring.survey.opening import open_survey
from foac.monitoring.survey.scan import scan_again
from foac.monitoring.survey.store import searches, verdicts
from foac.monitoring.survey.store.recording_table import recording_table
from foac.monitoring.survey.store.sounds import RIGHT, STATES, WRONG, Sounds, classes_of, sounds_of
from foac.monitoring.survey.store.verdicts import Box
from foac.monitoring.survey.tables.syncing import synced

# The most rows of a table of events that is written with a verdict, and while the listener pauses.
QUICK_ROWS, PAUSE_ROWS = 100, 10_000
_RESCANNED_S = 4 * 3_600  # after a refit, while the listener waits


class Session:
    """The survey's store and the classifier's file are the truth. Others may change both."""

    def __init__(self, file: Path, found: Path) -> None:
        self.file, self.store, self._stamp = file, open_survey(found), None
        self._tabs = set[str]()  # that have asked for anything
        if self.store.is_copy:
            raise FoacError(
                f"{self.store.folder}: can't be written to, so no verdict could be saved"
            )
        self._load()
        if (labels := set(classes_of(self.store))) and labels.isdisjoint(
            self.model.support.classes
        ):
            raise FoacError(
                f"{self.store.table}: has none of the classes of {file}. Give its classifier"
            )
        with synced(self.store, PAUSE_ROWS):
            self._follow()
            for label in self.classes():  # now, so that the page need not wait for them
                self.heard(label)

    def close(self) -> None:
        try:
            with synced(self.store):
                pass
        finally:
            self.store.close()

    @contextmanager
    def current(self, tab: str = "", most_rows: int = QUICK_ROWS) -> Iterator[None]:
        """Around a request, which changes all that it changes or nothing."""
        self._tabs.add(tab)
        if self._stamp != _stamp(self.file):
            with synced(self.store, PAUSE_ROWS):
                self._load()
                self._follow()
        with synced(self.store, most_rows):
            yield

    def _load(self) -> None:
        stamp, digest = _stamp(self.file), file_digest(self.file) if self.file.is_file() else ""
        self.model, version = read_classifier(self.file)
        self._stamp, self._digest, self._is_migrated = stamp, digest, version < FORMAT_VERSION

    def _follow(self) -> None:
        self._pull = functools.cache(self._find_pull)
        searches.follow(self.store, self.model)

    def classes(self) -> dict[str, Any]:
        """The survey's, with this classifier's first."""
        found = self.store.cached("classes", lambda: classes_of(self.store), judged=True)
        return {k: found[k] for k in self.model.support.classes if k in found} | found

    def sounds(self, label: str) -> Sounds:
        if label not in self.classes():
            raise FoacError(f"The survey has no class '{label}'. Reload the page")
        return sounds_of(self.store, label)

    def threshold(self, label: str) -> float:
        return self.classes()[label]["threshold"] or 0.0

    def state_of(self, box: Box) -> str:
        sound = self.sounds(box.label).at(box.recording, box.start_s, box.end_s)
        return STATES[0 if sound is None else sound["state"]]

    def judge(self, tab: str, seen: dict[Box, str | None], word: str, other: str | None) -> None:
        """`seen` has each sound with the state that the tab showed. `other` is as for `answer`."""
        if other is not None:
            other = verdicts.known_label(other, [*self.model.support.classes, *self.classes()])
            check_labels([other])
        for box, state in seen.items():
            if (now := self.state_of(box)) not in (state or now, word):
                raise FoacError(
                    f"This sound has become '{now}' meanwhile, as in another tab. "
                    "Judge it again to change that"
                )
        step = verdicts.new_step(self.store, tab)
        for box in seen:
            verdicts.answer(self.store, step, box, word, other)

    def undo(self, tab: str) -> list[Box]:
        return verdicts.undo(self.store, tab, self._tabs - {tab})

    def _find_pull(self, label: str, recording: int, start_s: float, end_s: float) -> float:
        """How far its own verdict has moved a sound's logit, if that has been learnt."""
        sha256, model = recording_table(self.store).sha256[recording] or "", self.model
        for verdict, pull in zip(model.support.verdicts, model.fits.scan.pulls, strict=True):
            is_own = sha256.startswith(verdict.content) and verdict.boxes[0].label == label
            if is_own and is_same_sound(span_of(verdict), (start_s, end_s)):
                return float(pull)
        return 0.0

    def heard(self, label: str) -> Heard:
        """A detection that the classifier has learnt gets the score that it would have without."""
        sounds = self.sounds(label)
        current = sounds.judged[sounds.judged["is_current"]]
        is_sure = np.isin(current["state"], (RIGHT, WRONG))
        rows, unsure = current[is_sure], np.sort(current["score"][~is_sure])
        unjudged = sounds.unjudged_scores()
        scores = rows["score"]
        if self.model.support.verdicts_on(label):
            boxes = rows[["recording", "start_s", "end_s"]].tolist()
            pulls = np.array([self._pull(label, *box) for box in boxes])
            scores = np.where(pulls, score_of(logit_of(scores) - pulls), scores)
        return Heard(
            np.insert(unjudged, unjudged.searchsorted(unsure), unsure),
            scores,
            rows["state"] == RIGHT,
        )

    def set_threshold(self, label: str, precision: float) -> tuple[Curve, int]:
        """Stores one that reaches this precision. Returns its place on the curve."""
        curve = precision_curve(*self.heard(self._enrolled(label)), self.threshold(label))
        if curve is None or self.classes()[label]["scanner"] != searches.scanner_key(self.model):
            raise FoacError(
                f"A threshold needs {FEWEST_VERDICTS} verdicts on this classifier's scores"
            )
        if (place := curve.point_for(precision)) is None:
            raise FoacError(
                f"No threshold reaches {precision:.0%}: the most is {curve.precision.max():.0%}. "
                "Judge more of the highest, or refit"
            )
        self.store.run("UPDATE classes SET saved_threshold = NULL WHERE label = ?", label)
        self._save(self.model.storing("scan", {label: float(curve.thresholds[place])}), keep=False)
        return curve, place

    def refit(self, label: str) -> InputLog:
        """Learns the class's verdicts, and keeps the earlier classifier."""
        judged = judged_in_survey(self.store, self._enrolled(label))
        if (model := learn(self.model, judged, log := InputLog())) is self.model:
            causes = [f"{name}: {cause}" for name, cause in log.refused.items()]
            if causes or not model.support.verdicts_on(label):
                raise FoacError(
                    causes[0] if causes else "Mark some detections right or wrong first"
                )
        else:
            self._save(model, keep=True)
        return log

    def rescan(self, label: str, log: InputLog) -> None:
        """Outside `current`, since the store is not held while a scan runs."""
        scan_again(self.store, self.model, label, _RESCANNED_S, log)

    def _enrolled(self, label: str) -> str:
        if label not in self.model.support.classes:
            raise FoacError(f"{self.file}: has no class '{label}'. Its sounds can only be judged")
        return label

    def _save(self, model: Model, keep: bool) -> None:
        keep, self._is_migrated = keep or self._is_migrated, False
        self.model, self._digest = model, save_classifier(self.file, model, self._digest, keep)
        self._stamp = _stamp(self.file)
        self._follow()


def _stamp(path: Path) -> Any:
    stat = path.stat() if path.exists() else None
    return stat and (stat.st_ino, stat.st_size, stat.st_mtime_ns)
