"""The F-score of `enroll` and `scan`, with their defaults, on tasks from labelled recordings."""

import functools
from pathlib import Path
from statistics import mean
from tempfile import TemporaryDirectory

import numpy as np
import soundfile
from scipy.io import wavfile

from foac.core.errors import FoacError
from foac.core.progress import progress, warn
from foac.monitoring.api import Classifier, enroll
from foac.monitoring.labels.scoring.matching import f_score, match, spans_of
from foac.research.events.tasks import Stretch, Task, first_example

_RAVEN = {
    "start_s": "Begin Time (s)",
    "end_s": "End Time (s)",
    "low_hz": "Low Freq (Hz)",
    "high_hz": "High Freq (Hz)",
    "label": "Annotation",
}


def score_sets(sets: dict[str, list[Task]]) -> dict[str, dict[str, float]]:
    """Each set's F-score and their mean, from all the examples and from the first alone."""
    scores = {}
    for shots, chosen in {"few_shot": lambda task: task, "one_shot": first_example}.items():
        own = {
            name: f_score(*sum((run_task(chosen(task)) for task in tasks), np.zeros(3, int)))
            for name, tasks in progress(sets.items(), shots, unit="set")
        }
        scores[shots] = {
            k: round(float(v), 2) for k, v in (own | {"mean": mean(own.values())}).items()
        }
    return scores


def run_task(task: Task) -> np.ndarray:
    """Its hits, false alarms and misses."""
    with TemporaryDirectory() as work:
        write_recordings(examples := Path(work, "examples"), task)
        classifier = None
        try:
            classifier = enroll(examples)
        except FoacError as error:
            warn(f"{task.label}: refused, so all is missed: {error}")
        counts = [_counts(classifier, stretch, Path(work, "scan.wav")) for stretch in task.scanned]
    return sum(counts, np.zeros(3, int))


def _counts(classifier: Classifier | None, stretch: Stretch, path: Path) -> np.ndarray:
    found = spans_of([])
    if classifier is not None:
        write_audio(path, stretch.path, stretch.start_s, stretch.end_s)
        try:
            found = spans_of(classifier.scan(path).itertuples()) + stretch.start_s
        except FoacError:
            warn(f"{stretch.path}: refused, so its events are missed")
    labelled, unknown = (spans_of(rows.itertuples()) for rows in (stretch.events, stretch.unknown))
    return match(found, labelled, unknown).counts()


def write_recordings(folder: Path, task: Task) -> None:
    """Each stretch of examples, with a Raven table."""
    for number, stretch in enumerate(task.examples):
        path = folder / f"{stretch.path.stem}_{number}.wav"
        write_audio(path, stretch.path, stretch.start_s, stretch.end_s)
        table = stretch.events.filter(_RAVEN)
        table[["start_s", "end_s"]] -= stretch.start_s
        table.insert(0, "Selection", range(1, len(table) + 1))
        selections = path.with_suffix(".Table.1.selections.txt")
        table.rename(columns=_RAVEN).to_csv(selections, sep="\t", index=False)


def write_audio(path: Path, source: Path, start_s: float, end_s: float) -> None:
    """Always the same bytes, since a file's hash orders its verdicts. soundfile adds the time."""
    path.parent.mkdir(parents=True, exist_ok=True)
    samples, rate_hz = read_stretch(source, start_s, end_s)
    wavfile.write(path, rate_hz, samples)


def read_stretch(source: Path, start_s: float, end_s: float) -> tuple[np.ndarray, int]:
    """Mono samples, and their rate."""
    samples, rate_hz = _read_audio(source)
    return samples[round(start_s * rate_hz) : round(min(end_s * rate_hz, len(samples)))], rate_hz


@functools.lru_cache(maxsize=1)
def _read_audio(path: Path) -> tuple[np.ndarray, int]:
    try:
        samples, rate_hz = soundfile.read(path, dtype="float32", always_2d=True)
    except soundfile.SoundFileError:
        raise FoacError(f"{path}: is missing, or can't be read as audio") from None
    return samples.mean(axis=1), rate_hz
