"""One run of the page: a classifier, a survey, and the verdicts that the listener gives."""

import functools
import threading
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from foac.audio.inputs import AudioInput
from foac.core.errors import FoacError
from foac.core.storage.files import file_digest
from foac.core.storage.locks import locked
from foac.monitoring.classifier.enrolment.examples import check_labels
from foac.monitoring.classifier.model import Model
from foac.monitoring.classifier.storage.file import read_classifier, save_classifier
from foac.monitoring.classifier.storage.header import FORMAT_VERSION
from foac.monitoring.classifier.support import NO_SUPPORT, SupportSet
from foac.monitoring.detector.detector import logit_of, score_of
from foac.monitoring.labels.events import is_same_sound
from foac.monitoring.review.learning.verdicts import span_of
from foac.monitoring.review.precision import FEWEST_VERDICTS, Curve, Heard, precision_curve
from foac.monitoring.review.search import BackgroundSearch
from foac.monitoring.survey.intake import enter_unread
from foac.monitoring.survey.outputs.display import Display, display_for
from foac.monitoring.survey.store import searches, verdicts
from foac.monitoring.survey.store.database import Store
from foac.monitoring.survey.store.locating import identity_of, locate
from foac.monitoring.survey.store.recording_table import LEFT_OUT, REPLACED, recording_table
from foac.monitoring.survey.store.sounds import RIGHT, STATES, WRONG, Sounds, classes_of, sounds_of
from foac.monitoring.survey.store.verdicts import Box
from foac.monitoring.survey.tables.syncing import synced

# The most rows of a table of events that is written with a verdict, and while the listener pauses.
QUICK_ROWS, PAUSE_ROWS = 100, 10_000
_MOST_EXAMPLES = 20  # of a class, from marks. The classifier keeps a minute of audio with each


class Session:
    """The survey's store and the classifier's file are the truth. Others may change both.

    Whatever uses the store holds `lock`. Fitting, scanning and drawing do without.
    """

    def __init__(self, file: Path, store: Store, named: Iterable[AudioInput] | None = None) -> None:
        """With `named`, the recordings that `foac mark` was given, the file need not exist."""
        self.file, self.store, self.lock = file, store, threading.RLock()
        self.named = {source.full_path: source for source in named or ()}
        self.search, self._tabs = BackgroundSearch(store.table, self.named), set[str]()
        self.teaching = threading.Lock()  # one fit at a time
        if store.is_copy:
            raise FoacError(f"{store.folder}: can't be written to, so no verdict could be saved")
        self._load(may_lack=named is not None)
        labels = set(classes_of(store))
        if named is None and labels and labels.isdisjoint(self.support.classes):
            raise FoacError(
                f"{store.table}: has none of the classes of {file}. Give its classifier"
            )
        with synced(store, PAUSE_ROWS):
            known = dict(
                map(tuple, store.run("SELECT path, identity FROM files WHERE sha256 != ''"))
            )
            self._changed = [
                (path, known[path])
                for path, source in self.named.items()
                if path in known and known[path] != identity_of(source)
            ]
            self._follow()
            for label in self.classes():  # now, so that the page need not wait for them
                self.heard(label)

    def close(self) -> None:
        self.search.stop(waits=True)
        try:
            with self.lock, synced(self.store):
                pass
        finally:
            self.store.close()

    @contextmanager
    def current(self, tab: str = "", most_rows: int = QUICK_ROWS) -> Iterator[None]:
        """Around a request, which changes all that it changes or nothing."""
        with self.lock:
            self._tabs.add(tab)
            if self._stamp != _stamp(self.file):
                with synced(self.store, PAUSE_ROWS):
                    self.reload()
            with synced(self.store, most_rows):
                yield

    def reload(self) -> None:
        self._load(may_lack=True)
        self._follow()

    def _load(self, may_lack: bool) -> None:
        stamp, digest = _stamp(self.file), file_digest(self.file) if self.file.is_file() else ""
        self.model: Model | None
        is_lacking = may_lack and not (stamp and stamp[1])
        self.model, version = (None, FORMAT_VERSION) if is_lacking else read_classifier(self.file)
        self._stamp, self.digest, self._is_migrated = stamp, digest, version < FORMAT_VERSION

    def _follow(self) -> None:
        self._pull = functools.cache(self._find_pull)
        if self.model:
            searches.follow(self.store, self.model)
        if self.search.is_running:  # it goes on with the classifier as it is now
            self.start_search() if self.model else self.search.stop()

    def save(self, model: Model, keep: bool) -> None:
        with locked(self.file, waits=False):
            if self._stamp != _stamp(self.file):
                raise FoacError(f"Another command has just changed {self.file.name}. Try again")
            self.digest = save_classifier(self.file, model, self.digest, keep or self._is_migrated)
            self.model, self._stamp, self._is_migrated = model, _stamp(self.file), False
        self._follow()

    @property
    def support(self) -> SupportSet:
        return self.model.support if self.model else NO_SUPPORT

    @property
    def real_speed(self) -> bool:
        """Whether a time-expanded file is shown at its real speed, as a scan would hear it."""
        return not self.model or self.support.windowing.is_ultrasonic

    def classes(self) -> dict[str, Any]:
        """This classifier's, and then the survey's others."""
        found = self.store.cached("classes", lambda: classes_of(self.store), judged=True)
        unsought = dict.fromkeys(["scanner", "threshold", "gap_s"])
        return {
            label: found.get(label) or searches.display_of(self.model, label).columns() | unsought
            for label in self.support.classes
            if self.model
        } | found

    def sounds(self, label: str) -> Sounds:
        if label not in self.classes():
            raise FoacError(f"The survey has no class '{label}'. Reload the page")
        return sounds_of(self.store, label)

    def threshold(self, label: str) -> float:
        return self.classes()[label]["threshold"] or 0.0

    def label_for(self, name: str) -> str:
        """The class that a typed name means, which may be a new one."""
        check_labels([label := verdicts.known_label(name, list(self.classes()))])
        return label

    def recordings(self) -> Any:
        """The rows of `recording_table` that belong to the survey."""
        table = recording_table(self.store)
        return self.store.cached("listed", lambda: table[~table.status.isin([LEFT_OUT, REPLACED])])

    def recording(self, number: int) -> Any:
        if number not in (table := self.recordings()).index:
            raise FoacError("The survey no longer has this recording. Reload the page")
        return table.loc[number]

    def source(self, number: int) -> AudioInput:
        """A file that holds it now, as it was named."""
        named, found = self.named.get(self.recording(number).path), locate(self.store, number)
        return named if named and named.full_path == found.full_path else found

    def start_search(self) -> None:
        """With the gap and the thresholds that the survey's last scan had."""
        if not self.model:
            raise FoacError("There is nothing to search for yet. Draw a box around a call first")
        gaps = {row["gap_s"] for k, row in self.classes().items() if k in self.support.classes}
        thresholds = searches.thresholds_in(self.store, self.model)
        self.search.start(self.model, thresholds, max(gaps - {None}, default=None))

    def unsearched(self) -> int:
        """How many recordings a search has yet to read. Another card may have the same names."""
        sql, total = "SELECT 1 FROM files WHERE path = ? AND identity = ?", len(self.recordings())
        changed = sum(bool(self.store.one(sql, *file)) for file in self._changed)
        if not (model := self.model):
            return total
        key = "unsearched", self.digest
        return min(
            total, self.store.cached(key, lambda: searches.unsearched(self.store, model)) + changed
        )

    def state_of(self, box: Box) -> str:
        sound = sounds_of(self.store, box.label).at(box.recording, box.start_s, box.end_s)
        return STATES[0 if sound is None else sound["state"]]

    def entered(self, boxes: Collection[Box]) -> list[Box]:
        """Once the survey has their recordings and classes, even if those were never scanned."""
        store, numbers = self.store, {box.recording: box.recording for box in boxes}
        for number in numbers:
            if not self.recording(number).is_counted:
                numbers[number] = enter_unread(store, self.source(number))
        entered = [replace(box, recording=numbers[box.recording]) for box in boxes]
        known = set(classes_of(store))
        for box in entered:
            if box.label not in known:
                store.put("classes", label=box.label, **self._display(box).columns())
                known.add(box.label)
        return entered

    def _display(self, box: Box) -> Display:
        """Of a class that has not been sought."""
        if self.model and box.label in self.support.classes:
            return searches.display_of(self.model, box.label)
        recording = self.source(box.recording).open_file(self.real_speed)
        real_speed, most_hz = (
            self.real_speed if self.model else recording.speed > 1,
            recording.rate_hz / 2,
        )
        band_hz, length_s = (box.low_hz or 0, box.high_hz or most_hz), box.end_s - box.start_s
        return display_for(band_hz, length_s or 1, real_speed, most_hz)

    def judge(self, step: int, seen: dict[Box, str | None], word: str, other: str | None) -> None:
        """`seen` has each sound with the state that the tab showed. `other` is as for `answer`."""
        other = None if other is None else self.label_for(other)
        for box, state in seen.items():
            if (now := self.state_of(box)) not in (state or now, word):
                raise FoacError(
                    f"This sound has become '{now}' meanwhile, as in another tab. "
                    "Judge it again to change that"
                )
        for own in self.entered(seen):
            if word == STATES[0]:
                verdicts.withdraw(self.store, step, own)
            else:
                verdicts.answer(self.store, step, own, word, other)

    def mark(self, step: int, boxes: list[Box]) -> list[Box]:
        """Each is right, and an example too while its class has few."""
        sql = (
            "SELECT count(*) FROM verdicts "
            "WHERE label = ? AND is_drawn AND NOT is_ignored AND ended IS NULL"
        )
        for box in (entered := self.entered(boxes)):
            is_example = self.store.one(sql, box.label)[0] < _MOST_EXAMPLES
            verdicts.give(self.store, step, box, "right", is_drawn=is_example)
        return entered

    def undo(self, tab: str) -> list[Box] | None:
        return verdicts.undo(self.store, tab, self._tabs - {tab})

    def _find_pull(self, label: str, recording: int, start_s: float, end_s: float) -> float:
        """How far its own verdict has moved a sound's logit, if that has been learnt."""
        sha256, model = recording_table(self.store).sha256[recording] or "", self.model
        assert model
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
        if self.support.verdicts_on(label):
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
        if not (self.model and label in self.support.classes):
            raise FoacError(f"{self.file}: has no class '{label}', so it has no threshold for it")
        curve = precision_curve(*self.heard(label), self.threshold(label))
        if curve is None or self.classes()[label]["scanner"] != searches.scanner_key(self.model):
            raise FoacError(
                f"A threshold needs {FEWEST_VERDICTS} verdicts on this classifier's scores"
            )
        if (place := curve.point_for(precision)) is None:
            raise FoacError(
                f"No threshold reaches {precision:.0%}: the most is {curve.precision.max():.0%}. "
                "Judge more of the highest, or let it learn"
            )
        self.store.run("UPDATE classes SET saved_threshold = NULL WHERE label = ?", label)
        before = self.digest
        self.save(self.model.storing("scan", {label: float(curve.thresholds[place])}), keep=False)
        sql = "UPDATE OR REPLACE lessons SET sha256 = ? WHERE sha256 = ?"
        self.store.run(sql, self.digest, before)  # so that it can still be taken back
        return curve, place


def _stamp(path: Path) -> Any:
    stat = path.stat() if path.exists() else None
    return stat and (stat.st_ino, stat.st_size, stat.st_mtime_ns)
