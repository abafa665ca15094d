"""The Python interface: `foac.enroll`, `foac.load` and `foac.Classifier`."""

import functools
import os
from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from foac.audio.input_log import InputLog
from foac.audio.inputs import find_inputs
from foac.core.errors import AllRefused, FoacError
from foac.core.progress import say
from foac.core.storage.files import file_digest, prepare_folder
from foac.core.storage.replacing import store
from foac.monitoring.classifier import description
from foac.monitoring.classifier.enrolment.examples import Examples, check_labels
from foac.monitoring.classifier.enrolment.steps import (
    build_support,
    choose_windowing,
    extend_background,
    extend_support,
)
from foac.monitoring.classifier.features.encoder_set import find_encoders
from foac.monitoring.classifier.fits import STORE_DETECTORS, Fits
from foac.monitoring.classifier.model import Model, classify_clips
from foac.monitoring.classifier.storage.file import read_classifier, save_classifier
from foac.monitoring.classifier.storage.header import FORMAT_VERSION
from foac.monitoring.classifier.thresholds import (
    OperatingPoint,
    changed_operating_point,
    require_class,
)
from foac.monitoring.review.learning.judged import judged_in
from foac.monitoring.review.learning.verdicts import learn
from foac.monitoring.survey.opening import migrate
from foac.monitoring.survey.outputs.kinds import parse_outputs
from foac.monitoring.survey.scan import scan_into
from foac.monitoring.survey.scanning.listing import parse_listing
from foac.monitoring.survey.scanning.recording import one_blas_thread
from foac.monitoring.survey.scanning.tables import scan_all
from foac.monitoring.survey.scanning.workers import workers_for

FilePath = str | os.PathLike[str]


class Classifier:
    """Names the sounds that it was enrolled with, and says "unknown" for all others.

    Get one from `foac.enroll` or `foac.load`. `audio` is a file, a folder, an `(array, rate)`
    pair, an array at `sample_rate`, or a list of those. Audio that can't be used is reported on
    standard error and in `refused`, and the rest is done. It is an error if none is left.
    `channel` chooses one channel, counted from 1.
    """

    def __init__(self, model: Model, refused: dict[str, str] | None = None) -> None:
        self._model = self._saved = model  # as it is now, and as its file has it
        self.refused = refused or {}  # by the last call that read audio: each name and its cause
        self.format_version = FORMAT_VERSION  # of the file that it was loaded from, if any
        # The hash of each file that it was loaded from or saved to.
        self._stored: dict[Path, str] = {}
        self._keeps_its_file = False  # at the next save: after verdicts, or a migration

    @property
    def classes(self) -> list[str]:
        return list(self._model.support.classes)

    def classify(
        self, audio: Any, sample_rate: int | None = None, *, channel: int | None = None
    ) -> pd.DataFrame:
        """A row for each clip, scored by its loudest window: file, label, nearest, score."""
        inputs, log = find_inputs(audio, sample_rate, channel=channel), InputLog()
        table = classify_clips(self._model, inputs, log)
        self._finish(log, {source.name for source in inputs}, table)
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
        site_level: int | None = None,
        output: FilePath | None = None,
        write: Collection[str] = (),
        mirror: bool = False,
        context: float = 0.0,
        slow: int = 1,
        jobs: int | None = None,
        scheduler: str | None = None,
    ) -> pd.DataFrame:
        """A row for each event: file, start_s, end_s, label, score, and clock_time if known.

        The arguments are `foac scan`'s options. `output` is its `-o`, and `write` names what
        else goes there for each recording: any of raven, audacity, clips and timeline.
        """
        listing, log = parse_listing(top, gap), InputLog()
        outputs = parse_outputs(_path(output), write, mirror, listing, context, slow, site_level)
        inputs = find_inputs(audio, sample_rate, channel=channel, time_pattern=time_pattern)
        firsts = {source.name: source for source in reversed(inputs)}
        inputs = [source for source in inputs if firsts[source.name] is source]
        if (outputs or jobs or scheduler) and not all(isinstance(s.audio, Path) for s in inputs):
            raise FoacError("output, jobs and scheduler need audio in files, not in arrays")
        model, kept = self._model, _prepared(cache)
        if self._stored and model.fits.is_scan_put_off:
            say(f"The file has no detectors, so each scan fits them first. {STORE_DETECTORS}")
        with workers_for(model, jobs, scheduler, meters=outputs is not None) as workers:
            if outputs is None:
                table = scan_all(model, inputs, log, kept, listing, workers)
            else:
                is_same = self._saved.fits is model.fits
                saved = (self._saved if is_same else model).finder().thresholds
                table = scan_into(outputs, model, saved, inputs, log, kept, workers)
        self._finish(log, {source.name for source in inputs}, table)
        return table

    def listen(
        self,
        *,
        pipe: bool = False,
        rate: int | None = None,
        device: str | None = None,
        clips: FilePath | None = None,
        run: str | None = None,
        channel: int | None = None,
        gap: float | None = None,
    ) -> None:
        """Print each event of the microphone as it ends, or with `pipe` of standard input.

        The other arguments are `foac listen`'s options. It returns when the audio ends.
        """
        from foac.monitoring.live.listening import Listening, listen

        options = Listening(pipe, rate, device, _path(clips), run, channel, gap)
        finder = self._model.finder()
        with one_blas_thread():
            listen(finder, options)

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
        from foac.monitoring.labels.scoring.labelled import read_labelled
        from foac.monitoring.labels.scoring.measures import measure
        from foac.monitoring.survey.validation import steps

        if (picture := _path(plot)) is not None:
            steps.require_picture_name(picture)
        migrate(labelled)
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
        migrate(examples)
        found = Examples(examples, sample_rate, label_column, classes, sampled, channel)
        check_labels([*found.labels, *(example.label for example in support.examples)])
        if (grown := extend_support(support, found, log)) is not support:
            self._model = self._model.refitted(grown)
        self._finish(log, set())
        return self

    def add_background(
        self, audio: Any, sample_rate: int | None = None, *, channel: int | None = None
    ) -> "Classifier":
        """Add audio with none of the classes, as `background` of `foac.enroll`. Returns itself."""
        support, log = self._model.support, InputLog()
        inputs = find_inputs(audio, sample_rate, "background", channel)
        if (grown := extend_background(support, inputs, log)) is not support:
            self._model = self._model.refitted(grown)
        self._finish(log, {source.name for source in inputs})
        return self

    def learn(
        self, verdicts: FilePath | pd.DataFrame, *, cache: FilePath | None = None
    ) -> "Classifier":
        """Take verdicts on the events of `scan` as further examples. Returns itself.

        `verdicts` has the columns file, start_s, end_s, label and verdict, which is right, wrong
        or unsure. Earlier verdicts still count, unless a new one is on the same sound. Each new
        sound is cut from its recording, unless `cache` has it.
        """
        if not isinstance(verdicts, str | os.PathLike | pd.DataFrame):
            raise FoacError(f"verdicts: is a {type(verdicts).__name__}. Give a path or a DataFrame")
        source = verdicts if isinstance(verdicts, pd.DataFrame) else Path(verdicts).expanduser()
        with judged_in(source, self._model) as judged:
            model = learn(self._model, judged, log := InputLog(), _prepared(cache))
        self._finish(log, {recording.name for recording in judged})
        self._keeps_its_file |= model is not self._model
        self._model = model
        return self

    def remove(self, *classes: str) -> "Classifier":
        """Forget these classes. Returns itself."""
        gone = {require_class(name, self.classes) for name in classes}
        if gone == set(self.classes):
            raise FoacError("that would remove every class, and a classifier needs at least one")
        self._model = self._model.refitted(self._model.support.without_classes(gone))
        return self

    def calibrate(
        self,
        *,
        false_accept: float | None = None,
        false_alarms: float | None = None,
        thresholds: float | dict[str, float | None] | None = None,
        command: str | None = None,
    ) -> "Classifier":
        """Change the rates that set the thresholds, or override them. Returns itself.

        `thresholds` hold for `command`, which is "classify" or "scan", or else for both.
        """
        model, rates = self._model, {"false_accept": false_accept, "false_alarms": false_alarms}
        point = changed_operating_point(
            model.point, self.classes, model.support.has_background, thresholds, command, **rates
        )
        self._model = replace(model, point=point)
        return self

    def save(self, path: FilePath, *, with_encoder: bool = False, detectors: bool = False) -> None:
        """`with_encoder` also stores the hub's weights, for a machine with no network.

        The file has only the marked calls as audio. The rest, for refits, goes into PATH.audio.

        The detectors for scans are fitted and stored too, unless there are over ten classes and
        all are from clips. `detectors` stores them even then.

        Another file of that name is kept beside the new one. If this classifier's own file has
        changed since it was loaded, it is refused. After `learn`, that file is kept too, and so is
        one of an earlier format.
        """
        real = (target := Path(path).expanduser()).resolve()
        self._stored[real] = save_classifier(
            target,
            self._model,
            self._stored.get(real),
            self._keeps_its_file,
            with_encoder,
            detectors,
        )
        self._keeps_its_file, self._saved = False, self._model

    def export(self, path: FilePath) -> None:
        """Write an ONNX model, from one window's waveform to its label and score."""
        from foac.monitoring.classifier.storage.onnx_export import write_onnx

        store(Path(path).expanduser(), functools.partial(write_onnx, model=self._model))

    def export_bundle(self, folder: FilePath) -> None:
        """Write a folder that scans and listens where foac is not installed."""
        from foac.monitoring.live.bundle.writing import write_bundle

        write_bundle(Path(folder).expanduser(), self._model)

    def info(self) -> str:
        """What it holds, how it rejects, and how it does on its own examples."""
        return description.describe(self._model)

    def __repr__(self) -> str:
        return f"<foac.Classifier of {len(self.classes)} classes>"

    def _finish(self, log: InputLog, names: set[str], table: pd.DataFrame | None = None) -> None:
        log.finish()
        self.refused = log.refused
        if names and names <= set(log.refused):
            causes = "\n".join(f"{name}: {cause}" for name, cause in log.refused.items())
            raise AllRefused(causes, table)


def _path(given: FilePath | None) -> Path | None:
    return None if given is None else Path(given).expanduser()


def _prepared(folder: FilePath | None) -> Path | None:
    if (path := _path(folder)) is not None:
        prepare_folder(path)
    return path


def load(path: FilePath, *, encoder: FilePath | None = None) -> Classifier:
    """Open a classifier file. `encoder` supplies its encoder, and any other one is refused."""
    encoders = None if encoder is None else find_encoders(encoder)
    file = Path(path).expanduser()
    digest = file_digest(file) if file.is_file() else ""  # first, so that no later change is missed
    model, version = read_classifier(file, encoders)
    classifier = Classifier(model)
    classifier._stored[file.resolve()], classifier.format_version = digest, version
    classifier._keeps_its_file = version < FORMAT_VERSION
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
    migrate(examples)
    found = Examples(examples, sample_rate, label_column, classes, sampled, channel)
    others = None
    if background is not None:
        others = find_inputs(background, sample_rate, "background", channel)
    rates = {"false_accept": false_accept, "false_alarms": false_alarms}
    point = changed_operating_point(
        OperatingPoint(), found.labels, others is not None, thresholds, None, **rates
    )
    encoders = None if encoder is None else find_encoders(encoder)
    windowing = choose_windowing(found, encoders, seconds, hop, band, time_expansion)
    log = InputLog()
    support = build_support(found, others, windowing, encoders, log, band is not None)
    log.finish()
    return Classifier(Model(Fits(support), point), log.refused)
