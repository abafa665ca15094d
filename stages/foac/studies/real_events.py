"""Measures `enroll` and `scan`, with their defaults, on tasks cut from labelled recordings."""

import functools
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import soundfile

from foac.api import Classifier, enroll
from foac.core.errors import FoacError
from foac.core.escaping import file_name
from foac.core.progress import warn
from foac.evaluation.matching import match, spans_of
from foac.studies.event_tasks import Stretch, Task, joined

_RAVEN = {
    "start_s": "Begin Time (s)",
    "end_s": "End Time (s)",
    "low_hz": "Low Freq (Hz)",
    "high_hz": "High Freq (Hz)",
    "label": "Annotation",
}
_MARGIN = 0.5  # of an example's length, on each side of its clip


@dataclass(frozen=True)
class Result:
    label: str
    counts: np.ndarray  # hits, false alarms and misses
    enrolment_s: float  # its share, where classes are enrolled together


def run_tasks(tasks: list[Task], as_clips: bool) -> Iterator[Result]:
    """Enrols one classifier for all the tasks, and scans each task's own stretches with it."""
    with TemporaryDirectory() as work:
        examples = Path(work, "examples")
        (_write_clips if as_clips else write_recordings)(examples, tasks)
        start_s, classifier = time.perf_counter(), None
        try:
            classifier = enroll(examples)
            classifier.info()  # as `foac enroll` does; it fits the detectors
        except FoacError as error:
            warn(f"{', '.join(task.label for task in tasks)}: refused, so all is missed: {error}")
        enrolment_s = (time.perf_counter() - start_s) / len(tasks)
        for task in tasks:
            label = file_name(task.label) if as_clips else task.label
            counts = [_counts(classifier, label, s, Path(work, "scan.wav")) for s in task.scanned]
            yield Result(task.label, sum(counts, np.zeros(3, int)), enrolment_s)


def _counts(classifier: Classifier | None, label: str, stretch: Stretch, path: Path) -> np.ndarray:
    found = spans_of([])
    if classifier is not None:
        write_audio(path, stretch.path, stretch.start_s, stretch.end_s)
        try:
            table = classifier.scan(path)
            found = spans_of(table[table.label == label].itertuples()) + stretch.start_s
        except FoacError:
            warn(f"{stretch.path}: refused, so its events are missed")
    labelled, unknown = (spans_of(rows.itertuples()) for rows in (stretch.events, stretch.unknown))
    return match(found, labelled, unknown).counts()


def write_recordings(folder: Path, tasks: list[Task]) -> None:
    """Each stretch of examples, with a Raven table. Several tasks share one stretch."""
    stretches = [stretch for task in tasks for stretch in task.examples]
    for number, stretch in enumerate([joined(stretches)] if len(tasks) > 1 else stretches):
        path = folder / f"{stretch.path.stem}_{number}.wav"
        write_audio(path, stretch.path, stretch.start_s, stretch.end_s)
        table = stretch.events.filter(_RAVEN)
        table[["start_s", "end_s"]] -= stretch.start_s
        table.insert(0, "Selection", range(1, len(table) + 1))
        selections = path.with_suffix(".Table.1.selections.txt")
        table.rename(columns=_RAVEN).to_csv(selections, sep="\t", index=False)


def _write_clips(folder: Path, tasks: list[Task]) -> None:
    for task in tasks:
        events = [(s.path, event) for s in task.examples for event in s.events.itertuples()]
        for number, (source, event) in enumerate(events):
            margin_s = _MARGIN * (event.end_s - event.start_s)
            path = folder / file_name(task.label) / f"{number}.wav"
            write_audio(path, source, max(0, event.start_s - margin_s), event.end_s + margin_s)


def write_audio(path: Path, source: Path, start_s: float, end_s: float) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(path, *read_stretch(source, start_s, end_s), "FLOAT")


def read_stretch(source: Path, start_s: float, end_s: float) -> tuple[np.ndarray, int]:
    """Mono samples, and their rate."""
    samples, rate_hz = _read_audio(source)
    return samples[round(start_s * rate_hz) : round(end_s * rate_hz)], rate_hz


@functools.lru_cache(maxsize=1)
def _read_audio(path: Path) -> tuple[np.ndarray, int]:
    try:
        samples, rate_hz = soundfile.read(path, dtype="float32", always_2d=True)
    except soundfile.SoundFileError:
        raise FoacError(f"{path}: is missing, or can't be read as audio") from None
    return samples.mean(axis=1), rate_hz
