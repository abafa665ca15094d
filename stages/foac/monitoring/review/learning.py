"""Finds the candidate behind each verdict, and refits the classes that were judged."""

from collections import defaultdict
from pathlib import Path

import numpy as np

from foac.audio.input_log import InputLog
from foac.audio.recordings import AudioError
from foac.core.errors import FoacError
from foac.core.escaping import printable
from foac.core.progress import progress, warn
from foac.core.settings import suggest
from foac.monitoring.classifier.learning.history import (
    LEAST_OVERLAP,
    History,
    overlaps,
    recording_id,
)
from foac.monitoring.classifier.model import Model
from foac.monitoring.classifier.thresholds import ALL
from foac.monitoring.detector.recordings import Reading
from foac.monitoring.detector.scanner import ROW
from foac.monitoring.labels.verdicts import Verdict
from foac.monitoring.review.detections import kept_batches
from foac.monitoring.survey.folder.index import Index, read_indexes
from foac.monitoring.survey.scanning.recording import frame_candidates

_WHOLE_S = 1.0  # however long the examples are, a piece of half this is no fragment
_IS_RIGHT = {"right": True, "wrong": False, "unsure": None}


def learn(
    model: Model,
    verdicts: list[Verdict],
    folder: Path | None,
    log: InputLog,
    cache: Path | None = None,
) -> Model:
    """With nothing to learn, returns `model`.

    `folder` has the verdicts' table. If it is a scan's, no recording is decoded.
    """
    indexes, by_file = read_indexes(folder) if folder else [], defaultdict(list)
    for verdict in _of_classes(verdicts, model.support.classes, is_scanned=bool(indexes)):
        by_file[verdict.file].append(verdict)
    # Of several tables in one folder, this classifier's comes last, and so counts.
    indexes.sort(key=lambda index: model.support.classes in index.classes.values())
    places = {old: (i, name) for i in indexes for old, name in i.current_names().items()}
    histories, missed = dict[str, History](), 0
    for name, own in progress(by_file.items(), "learning", unit="file"):
        with log.attempt(name):
            index, current = places.get(name) or (Index(folder or Path()), name)
            sha256, rows = _candidates(model, index, current, cache)
            for label in dict.fromkeys(verdict.label for verdict in own):
                proposed = rows[rows["number"] == model.support.classes.index(label)]
                shortest_s = model.scanner.detectors[label].shortest_s
                pairs = [
                    (_behind(v, proposed, shortest_s), v.verdict) for v in own if v.label == label
                ]
                missed += pairs.count((None, "right"))
                if judged := [(row, _IS_RIGHT[word]) for row, word in pairs if row is not None]:
                    history = histories.get(label) or _history(model, label)
                    histories[label] = history.with_verdicts(recording_id(sha256), proposed, judged)
    if missed:
        warn(
            f"{missed} right verdicts lie where their class's detector proposes nothing, so no "
            "score can find them. Give such calls as examples, with `update --add`"
        )
    histories = {k: h for k, h in histories.items() if len(h.verdicts) or k in model.learnt}
    if not histories:
        warn("no verdict says that a candidate is right or wrong, so nothing was learnt")
        return model
    return _with_new_thresholds(model.learning_from(histories), set(histories))


def _history(model: Model, label: str) -> History:
    return model.learnt[label].history if label in model.learnt else History()


def _of_classes(verdicts: list[Verdict], classes: list[str], is_scanned: bool) -> list[Verdict]:
    """A scan's folder may also have verdicts on sounds that this classifier lacks."""
    others = sorted({verdict.label for verdict in verdicts} - set(classes))
    if others and not is_scanned:
        raise FoacError(f"verdicts: there is no class '{others[0]}'. {suggest(others[0], classes)}")
    if others:
        warn(f"not enrolled, so their verdicts are left out: {printable(', '.join(others))}")
    return [verdict for verdict in verdicts if verdict.label in classes]


def _candidates(
    model: Model, index: Index, name: str, cache: Path | None
) -> tuple[str, np.ndarray]:
    """The recording's hash, and its candidates: those that the scan kept, or else new ones."""
    entry = index.entries.get(name)
    if entry and (batches := list(kept_batches(model, index, entry))):
        return entry.sha256, np.concatenate(batches)
    source = index.source(name)
    source.open(model.support.extractor.windowing)  # refuses what is missing, or no audio
    sha256 = source.content_digest()
    if entry and sha256 != entry.sha256:
        raise AudioError(name, "has changed since it was scanned, so its verdicts may not fit it")
    found = frame_candidates(model.lazy_scanner, source, cache, Reading())
    return sha256, np.concatenate([np.empty(0, ROW), *found])


def _behind(verdict: Verdict, candidates: np.ndarray, shortest_s: float) -> int | None:
    """The candidate that fits it best. A bout goes by its highest that is no mere fragment."""
    if not len(candidates):
        return None
    shares = overlaps(candidates, verdict.start_s, verdict.end_s)
    if shares.max() > LEAST_OVERLAP:
        return int(shares.argmax())
    starts_s, ends_s = candidates["start_s"], candidates["end_s"]
    is_inside = (verdict.start_s <= (starts_s + ends_s) / 2) & (
        (starts_s + ends_s) / 2 <= verdict.end_s
    )
    inside = np.flatnonzero(is_inside & (ends_s - starts_s > min(shortest_s, _WHOLE_S) / 2))
    return int(inside[candidates["score"][inside].argmax()]) if len(inside) else None


def _with_new_thresholds(model: Model, labels: set[str]) -> Model:
    """A threshold that was stored for the old scores says nothing of the new ones."""
    point = model.operating_point
    for name in sorted(set(point.thresholds) & {ALL, *labels}):
        warn(
            f"the override of {point.thresholds[name]:g} comes before the verdicts' threshold. "
            f"To end it, run `foac update FILE --threshold {printable(name and f'{name}=')}auto`"
        )
    stored = {label: value for label, value in point.scan_thresholds.items() if label not in labels}
    return model.at(point.model_copy(update={"scan_thresholds": stored}))
