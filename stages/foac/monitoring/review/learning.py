"""Finds the candidate behind each verdict, and refits the classes that were judged."""

from pathlib import Path

import numpy as np

from foac.audio.input_log import InputLog
from foac.core.escaping import printable
from foac.core.progress import progress, warn
from foac.monitoring.classifier.learning.history import History, recording_id
from foac.monitoring.classifier.model import Model
from foac.monitoring.classifier.thresholds import ALL
from foac.monitoring.labels.events import MIN_IOU, overlaps
from foac.monitoring.labels.verdicts import Verdict
from foac.monitoring.review.judged import Judged

_WHOLE_S = 1.0  # however long the examples are, a piece of half this is no fragment
_IS_RIGHT = {"right": True, "wrong": False, "unsure": None}


def learn(
    model: Model, recordings: list[Judged], log: InputLog, cache: Path | None = None
) -> Model:
    """With nothing to learn, returns `model`."""
    classes, histories, missed = set(model.support.classes), dict[str, History](), 0
    said = {v.label for one in recordings for v in one.verdicts if v.verdict != "unsure"}
    if others := sorted(said - classes):
        warn(f"not enrolled, so their verdicts are left out: {printable(', '.join(others))}")
    for recording in progress(recordings, "learning", unit="file"):
        if not (own := [verdict for verdict in recording.verdicts if verdict.label in classes]):
            continue
        with log.attempt(recording.name):
            sha256, rows = recording.candidates(cache)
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


def _behind(verdict: Verdict, candidates: np.ndarray, shortest_s: float) -> int | None:
    """The candidate that fits it best. A bout goes by its highest that is no mere fragment."""
    if not len(candidates):
        return None
    shares = overlaps(candidates, verdict.start_s, verdict.end_s)
    if shares.max() > MIN_IOU:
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
