"""One review: a classifier, a scan's folder, and all that the listener can do with them."""

import functools
import os
from pathlib import Path

import numpy as np
import pandas as pd

from foac.audio.input_log import InputLog
from foac.core.errors import FoacError
from foac.core.names import clean_name
from foac.core.storage.files import file_digest, prepare_folder
from foac.core.storage.replacing import store
from foac.monitoring.classifier.enrolment.examples import check_labels
from foac.monitoring.classifier.learning.history import recording_id
from foac.monitoring.classifier.model import Model
from foac.monitoring.classifier.storage.file import read_classifier, write_classifier
from foac.monitoring.classifier.storage.header import FORMAT_VERSION
from foac.monitoring.detector.verifying.scoring import logit_of, score_of
from foac.monitoring.labels.verdicts import Verdict, Word, is_same_sound
from foac.monitoring.review.detections import gather
from foac.monitoring.review.learning import learn
from foac.monitoring.review.precision import FEWEST_VERDICTS, Curve, Heard, precision_curve
from foac.monitoring.review.queue import STATES, Queue
from foac.monitoring.survey.folder.index import index_path, read_index
from foac.monitoring.survey.folder.opening import read_events, require_table
from foac.monitoring.survey.folder.verdicts import VerdictsFile

_RIGHT, _WRONG = STATES.index("right"), STATES.index("wrong")


class Session:
    """The files on disk are the truth: `refresh` follows any change to them."""

    def __init__(self, file: Path, found: Path) -> None:
        self.file, self.table = file, require_table(found)
        prepare_folder(self.table.parent)
        self.verdicts = VerdictsFile(self.table.parent)
        self._steps: list[tuple[list[Verdict], list[Verdict]]] = []  # each added, and replaced
        self._stamps: dict[str, list] = {}
        self.refresh()
        classes, labels = self.model.support.classes, set(self._events.label)
        if (labels := labels.union(*self.index.classes.values())) and labels.isdisjoint(classes):
            raise FoacError(f"{self.table}: has none of the classes of {file}. Give its classifier")

    def refresh(self) -> None:
        stamps = {"model": _stamp(self.file), "scan": _stamp(self.table, index_path(self.table))}
        if stamps["model"] != self._stamps.get("model"):
            digest = file_digest(self.file) if self.file.is_file() else ""
            (self.model, version), self._digest = read_classifier(self.file), digest
            self._is_migrated = version < FORMAT_VERSION
        if stamps["scan"] != self._stamps.get("scan"):
            self._events, self.index = (
                read_events(require_table(self.table)),
                read_index(self.table),
            )
            self._names = self.index.current_names()
            self._files = {*self.index.entries, *self._events.file}
        if stamps != self._stamps:
            self._rank()
        self._stamps = stamps
        self._mark()

    def _rank(self) -> None:
        table, self.lacking = gather(self.model, self._events, self.index)
        self._pull = functools.cache(self._find_pull)
        groups = dict(list(table.groupby("label")))
        self.queues = {k: Queue(k, groups.get(k, table[:0])) for k in self.model.support.classes}

    def _mark(self) -> None:
        self.standing = self.verdicts.standing(self._names)
        for queue in self.queues.values():
            queue.mark(self.standing, self._files)

    def queue(self, label: str) -> Queue:
        if label not in self.queues:
            raise FoacError(f"{self.file}: has no class '{label}'. Reload the page")
        return self.queues[label]

    def find(self, key: int) -> tuple[Queue, int]:
        """A detection's queue and row."""
        for queue in self.queues.values():
            if key in queue.table.index:
                return queue, queue.table.index.get_loc(key)
        raise FoacError("The scan no longer has this detection. Reload the page")

    def threshold(self, label: str) -> float:
        return float(self.model.scan_thresholds()[self.model.support.classes.index(label)])

    def judge(self, keys: list[int], word: Word, other: str | None = None) -> None:
        """With `other`, the sounds are also right for that class, which need not be enrolled."""
        added = []
        for queue, row in map(self.find, keys):
            sound = queue.table.iloc[row]
            verdict = Verdict(
                sound.file, float(sound.start_s), float(sound.end_s), queue.label, word
            )
            if other is not None:
                check_labels([other := clean_name(other)])
                added.append(verdict._replace(label=other, verdict="right"))
            added += [verdict] if other != queue.label else []
        with self.verdicts.changing() as rows:
            replaced = [old for old in rows if self._is_among(old, added)]
            rows[:] = [old for old in rows if old not in replaced] + added
        self._steps.append((added, replaced))
        self._mark()

    def undo(self) -> list[Verdict]:
        """Takes back the last step, or with none the table's last verdict. Returns those."""
        with self.verdicts.changing() as rows:
            if not (self._steps or rows):
                raise FoacError("There is no verdict to undo")
            added, replaced = self._steps[-1] if self._steps else (_last_step(rows), [])
            added = list(map(self._renamed, added))
            # What the classifier has learnt counts until a later verdict replaces it.
            unsure = [
                v._replace(verdict="unsure")
                for v in added
                if v.verdict != "unsure" and self._pull(v.label, *v[:3]) is not None
                if not self._is_among(v, replaced)
            ]
            rows[:] = [*unsure, *(old for old in rows if not self._is_among(old, added)), *replaced]
        self._steps = self._steps[:-1]
        self._mark()
        return added

    def _renamed(self, verdict: Verdict) -> Verdict:
        return verdict._replace(file=self._names.get(verdict.file, verdict.file))

    def _is_among(self, verdict: Verdict, others: list[Verdict]) -> bool:
        near = (other for other in others if other.label == verdict.label)
        name = self._names.get(verdict.file, verdict.file)
        return any(
            is_same_sound(verdict._replace(file=other.file), other)
            for other in near
            if self._names.get(other.file, other.file) == name
        )

    def _find_pull(self, label: str, file: str, start_s: float, end_s: float) -> float | None:
        """How far its own verdict has moved a sound's logit. None unless that has been learnt."""
        if (learnt := self.model.learnt.get(label)) and (entry := self.index.entries.get(file)):
            row = learnt.history.find(recording_id(entry.sha256), start_s, end_s)
            return None if row is None else float(learnt.correction.pulls[row])
        return None

    def heard(self, label: str) -> Heard:
        """A detection that the classifier has learnt gets the score that it would have without."""
        queue = self.queue(label)
        is_judged = queue.is_scored & ((queue.states == _RIGHT) | (queue.states == _WRONG))
        rows = queue.table.iloc[np.flatnonzero(is_judged)]
        sounds = rows[["file", "start_s", "end_s"]].to_numpy().tolist()
        pulls = np.array([self._pull(label, *sound) or 0.0 for sound in sounds])
        return Heard(
            queue.scores[queue.is_scored & ~is_judged],
            np.where(pulls, score_of(logit_of(rows.score.to_numpy(float)) - pulls), rows.score),
            queue.states[is_judged] == _RIGHT,
        )

    def set_threshold(self, label: str, precision: float) -> tuple[Curve, int]:
        """Stores one that reaches this precision. Returns its place on the curve."""
        if (curve := precision_curve(*self.heard(label), self.threshold(label))) is None:
            raise FoacError(
                f"A threshold needs {FEWEST_VERDICTS} verdicts on this classifier's scores"
            )
        if (place := curve.point_for(precision)) is None:
            raise FoacError(
                f"No threshold reaches {precision:.0%}: the most is {curve.precision.max():.0%}. "
                "Judge more of the highest, or refit"
            )
        self._save(self.model.storing("scan", {label: float(curve.thresholds[place])}), keep=False)
        return curve, place

    def refit(self, label: str) -> InputLog:
        """Learns the class's verdicts, keeps the earlier classifier, and ranks again."""
        own = [v for v in self.standing if v.label == label and v.file in self._files]
        model = learn(self.model, own, self.table.parent, log := InputLog())
        if model is self.model:
            causes = [f"{name}: {cause}" for name, cause in log.refused.items()]
            raise FoacError(causes[0] if causes else "Mark some detections right or wrong first")
        self._save(model, keep=True)
        return log

    def _save(self, model: Model, keep: bool) -> None:
        write = functools.partial(write_classifier, model=model)
        keep, self._is_migrated = keep or self._is_migrated, False
        self.model, self._digest = model, store(self.file, write, self._digest, keep)
        self._stamps["model"] = _stamp(self.file)
        self._rank()
        self._mark()

    def confirmed(self) -> pd.DataFrame:
        """The right verdicts, with their detections' scores and bands where they have any."""
        right = [v for v in self.standing if v.verdict == "right" and v.file in self._files]
        if not right:
            raise FoacError("Nothing is marked right yet")
        known = pd.concat([q.table[q.states == _RIGHT] for q in self.queues.values()])
        return pd.DataFrame(right).merge(known, "left", ["file", "start_s", "end_s", "label"])


def _last_step(rows: list[Verdict]) -> list[Verdict]:
    """Giving a detection another class makes two rows."""
    *earlier, last = rows[-2:]
    is_pair = earlier and earlier[0][:3] == last[:3] and earlier[0].verdict == "right"
    return rows[-2:] if is_pair and last.verdict == "wrong" else [last]


def _stamp(*paths: Path) -> list[tuple[int, int, int]]:
    stats = [path.stat() for path in paths if os.path.exists(path)]
    return [(stat.st_ino, stat.st_size, stat.st_mtime_ns) for stat in stats]
