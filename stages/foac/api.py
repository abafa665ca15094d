"""The Python interface: `foac.enroll`, `foac.load` and `foac.Classifier`."""

import functools
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from foac.annotations.verdicts import read_verdicts
from foac.audio.input_log import InputLog
from foac.audio.inputs import find_inputs
from foac.classifier import summary
from foac.classifier.enrolment import (
    build_support,
    choose_windowing,
    extend_background,
    extend_support,
)
from foac.classifier.examples import Examples, check_labels
from foac.classifier.model import Model, classify_clips, fit_model
from foac.classifier.storage import read_classifier, write_classifier
from foac.classifier.support import SupportSet
from foac.classifier.thresholds import OperatingPoint, changed_operating_point, require_class
from foac.core.errors import FoacError
from foac.core.files import file_digest, prepare_folder
from foac.core.progress import warn
from foac.detection.listing import parse_listing
from foac.detection.scanning import scan_all
from foac.outputs.stored import store
from foac.review.learning import learn

FilePath = str | os.PathLike[str]


class Classifier:
    """Names the sounds that it was enrolled with, and says "unknown" for all others.

    Get one from `foac.enroll` or `foac.load`. `audio` is a file, a folder, an `(array, rate)`
    pair, an array at `sample_rate`, or a list of those. Audio that can't be used is reported on
    standard error and in `refused`, and the rest is done. It is an error if none is left.
    `channel` chooses one channel, counted from 1.
    """

    def __init__(self, model: Model, refused: dict[str, str] | None = None) -> None:
        self._model = model
        self.refused = refused or {}  # by the last call that read audio: each name and its cause
        # The hash of each file that it was loaded from or saved to.
        self._stored: dict[Path, str] = {}
        self._has_learnt = False  # since it was last saved

    @property
    def classes(self) -> list[str]:
        return list(self._model.support.classes)

    def classify(
        self, audio: Any, sample_rate: int | None = None, *, channel: int | None = None
    ) -> pd.DataFrame:
        """A row for each clip, scored by its loudest window: file, label, nearest, score."""
        inputs, log = find_inputs(audio, sample_rate, channel=channel), InputLog()
        table = classify_clips(self._model, inputs, log)
        self._finish(log, {source.name for source in inputs})
        return table

    def scan(
        self,
        audio: Any,
        sample_rate: int | None = None,
        *,
        cache: FilePath | None = None,
        top: int | None = None,
        gap: float | None = None,
        channel: int | None = None,
        time_pattern: str | None = None,
    ) -> pd.DataFrame:
        """A row for each event: file, start_s, end_s, label, score, and clock_time if known.

        The folder `cache` keeps work on the files for later scans. `top` ranks that many
        events of each class, whatever the threshold. `gap` joins events that are at most that
        many seconds apart into bouts, and adds the column `count`. `time_pattern` is that of the
        start time in the files' names, for `strptime`.
        """
        listing = parse_listing(top, gap)
        inputs = find_inputs(audio, sample_rate, channel=channel, time_pattern=time_pattern)
        table = scan_all(self._model, inputs, log := InputLog(), _prepared(cache), listing)
        self._finish(log, {source.name for source in inputs})
        return table

    def evaluate(
        self,
        labelled: Any,
        *,
        sample_rate: int | None = None,
        label_column: str | None = None,
        cache: FilePath | None = None,
        plot: FilePath | None = None,
        errors: FilePath | None = None,
        store: bool = False,
        channel: int | None = None,
    ) -> pd.DataFrame:
        """A row for each class: its counts, precision, recall, F-score and best threshold.

        `labelled` is given as to `foac.enroll`. Recordings with tables are scanned, clips are
        classified, and what was enrolled is left out. `plot` names a precision-recall picture, and
        `errors` a folder for the misses and false alarms. `store` adopts the best thresholds.
        """
        from foac.evaluation import steps
        from foac.evaluation.labels import read_labelled
        from foac.evaluation.measures import measure

        if (picture := None if plot is None else Path(plot).expanduser()) is not None:
            steps.require_picture_name(picture)
        found = read_labelled(labelled, sample_rate, label_column, self.classes, channel)
        folder, log = _prepared(errors), InputLog()
        scored = steps.score(self._model, found, log, _prepared(cache), channel)
        self._finish(log, scored.names)
        table = (evaluation := measure(scored, self.classes)).table
        steps.warn_of_unlabelled(table)
        if picture is not None:
            steps.write_plot(picture, evaluation)
        if folder is not None:
            scored.write_errors(folder)
        if store:
            self._model = steps.with_best_thresholds(self._model, table, scored.command)
        return table

    def add(
        self,
        examples: Any,
        *,
        sample_rate: int | None = None,
        label_column: str | None = None,
        classes: str | Sequence[str] | None = None,
        sampled: bool = False,
        channel: int | None = None,
    ) -> "Classifier":
        """Add examples of new or known classes, given as to `foac.enroll`. Returns itself."""
        support, log = self._model.support, InputLog()
        found = Examples(examples, sample_rate, label_column, classes, sampled, channel)
        check_labels([*found.labels, *(example.label for example in support.examples)])
        if (grown := extend_support(support, found, log)) is not support:
            self._refit(grown)
        self._finish(log, set())
        return self

    def add_background(
        self, audio: Any, sample_rate: int | None = None, *, channel: int | None = None
    ) -> "Classifier":
        """Add audio with none of the classes, as `background` of `foac.enroll`. Returns itself."""
        support, log = self._model.support, InputLog()
        inputs = find_inputs(audio, sample_rate, "background", channel)
        if (grown := extend_background(support, inputs, log)) is not support:
            self._refit(grown)
        self._finish(log, {source.name for source in inputs})
        return self

    def learn(
        self, verdicts: FilePath | pd.DataFrame, *, cache: FilePath | None = None
    ) -> "Classifier":
        """Refit the scores and thresholds of `scan` to verdicts on its events. Returns itself.

        `verdicts` has the columns file, start_s, end_s, label and verdict, which is right, wrong
        or unsure. Earlier verdicts still count, unless a new one is on the same sound. The files
        are scanned again, unless the table lies in their scan's folder, or `cache` has them.
        """
        if not isinstance(verdicts, str | os.PathLike | pd.DataFrame):
            raise FoacError(f"verdicts: is a {type(verdicts).__name__}. Give a path or a DataFrame")
        source = verdicts if isinstance(verdicts, pd.DataFrame) else Path(verdicts).expanduser()
        rows, log = read_verdicts(source), InputLog()
        folder = source.parent if isinstance(source, Path) else None
        model = learn(self._model, rows, folder, log, _prepared(cache))
        self._finish(log, {verdict.file for verdict in rows})
        self._has_learnt |= model is not self._model
        self._model = model
        return self

    def remove(self, *classes: str) -> "Classifier":
        """Forget these classes. Returns itself."""
        gone = {require_class(name, self.classes) for name in classes}
        if gone == set(self.classes):
            raise FoacError("that would remove every class, and a classifier needs at least one")
        self._refit(self._model.support.without_classes(gone))
        return self

    def calibrate(
        self,
        *,
        false_accept: float | None = None,
        false_alarms: float | None = None,
        thresholds: float | dict[str, float | None] | None = None,
    ) -> "Classifier":
        """Change the rates that set the thresholds, or override them. Returns itself."""
        model, rates = self._model, {"false_accept": false_accept, "false_alarms": false_alarms}
        has_background = model.support.background is not None
        point = changed_operating_point(
            model.operating_point, self.classes, has_background, thresholds, **rates
        )
        if false_alarms is not None and model.learnt:
            warn(f"false_alarms does not move what verdicts set for {', '.join(model.learnt)}")
        self._model = model.at(point)
        return self

    def save(self, path: FilePath, *, with_encoder: bool = False, detectors: bool = False) -> None:
        """`with_encoder` also stores the hub's weights, for a machine with no network.

        The detectors for scans are fitted and stored too, unless there are over ten classes and
        all are from clips. `detectors` stores them even then.

        Another file of that name is kept beside the new one. If this classifier's own file has
        changed since it was loaded, it is refused. After `learn`, that file is kept too.
        """
        write = functools.partial(
            write_classifier, model=self._model, with_encoder=with_encoder, with_detectors=detectors
        )
        real = (target := Path(path).expanduser()).resolve()
        self._stored[real] = store(target, write, self._stored.get(real), self._has_learnt)
        self._has_learnt = False

    def export(self, path: FilePath) -> None:
        """Write an ONNX model, from one window's waveform to its label and score."""
        from foac.classifier.onnx_export import write_onnx

        store(Path(path).expanduser(), functools.partial(write_onnx, model=self._model))

    def info(self) -> str:
        """What it holds, how it rejects, and how it does on its own examples."""
        return summary.describe(self._model)

    def __repr__(self) -> str:
        return f"<foac.Classifier of {len(self.classes)} classes>"

    def _refit(self, support: SupportSet) -> None:
        gone = set(self.classes) - set(support.classes)
        point = self._model.operating_point.without_thresholds(gone)
        histories = {k: own.history for k, own in self._model.learnt.items() if k not in gone}
        model = fit_model(support, point, self._model.scanner if histories else None)
        self._model = model.learning_from(histories)

    def _finish(self, log: InputLog, names: set[str]) -> None:
        log.finish()
        self.refused = log.refused
        if names and names <= set(log.refused):
            raise FoacError("\n".join(f"{name}: {cause}" for name, cause in log.refused.items()))


def _prepared(folder: FilePath | None) -> Path | None:
    if folder is None:
        return None
    prepare_folder(path := Path(folder).expanduser())
    return path


def load(path: FilePath, *, encoder: FilePath | None = None) -> Classifier:
    """Open a classifier file. `encoder` supplies its encoder, and any other one is refused."""
    encoders = None
    if encoder is not None:
        from foac.classifier.encoders import find_encoders

        encoders = find_encoders(encoder)
    file = Path(path).expanduser()
    digest = file_digest(file) if file.is_file() else ""  # first, so that no later change is missed
    classifier = Classifier(read_classifier(file, encoders))
    classifier._stored[file.resolve()] = digest
    return classifier


def enroll(
    examples: Any,
    *,
    background: Any = None,
    false_accept: float | None = None,
    false_alarms: float | None = None,
    thresholds: float | dict[str, float | None] | None = None,
    encoder: str | os.PathLike[str] | None = None,
    seconds: float | None = None,
    hop: float | None = None,
    band: Sequence[float] | None = None,
    time_expansion: float | None = None,
    label_column: str | None = None,
    sample_rate: int | None = None,
    classes: str | Sequence[str] | None = None,
    sampled: bool = False,
    channel: int | None = None,
) -> Classifier:
    """Make a classifier from a few examples of each sound.

    `examples` is a folder per class, a manifest, recordings with tables of events, or a
    dict from each class's name to its audio. Audio is a file, a folder, an `(array, rate)` pair,
    an array at `sample_rate`, or a list of those. The other arguments are `foac enroll`'s options.
    """
    from foac.classifier.encoders import find_encoders
    from foac.classifier.networks import new_extractor

    found = Examples(examples, sample_rate, label_column, classes, sampled, channel)
    others = None
    if background is not None:
        others = find_inputs(background, sample_rate, "background", channel)
    rates = {"false_accept": false_accept, "false_alarms": false_alarms}
    point = changed_operating_point(
        OperatingPoint(), found.labels, others is not None, thresholds, **rates
    )
    encoders = find_encoders(encoder)
    windowing = choose_windowing(found, encoders, seconds, hop, band, time_expansion)
    log = InputLog()
    support = build_support(
        found, others, new_extractor(encoders, windowing), log, band is not None
    )
    log.finish()
    return Classifier(fit_model(support, point), log.refused)
