"""Says whether learning has helped, by the sounds that were judged."""

from dataclasses import replace

import numpy as np

from foac.monitoring.classifier.excerpts.excerpt import Excerpt, evenly
from foac.monitoring.classifier.fitting.calls import samples_at
from foac.monitoring.classifier.model import Model
from foac.monitoring.detector.detector import logit_of
from foac.monitoring.detector.recordings import even_blocks
from foac.monitoring.labels.events import is_same_sound
from foac.monitoring.review.learning.verdicts import span_of
from foac.monitoring.review.precision import FEWEST_VERDICTS

_MOST_TRIED = 100


def outcome(before: Model | None, after: Model, label: str) -> str:
    """In sentences for the listener."""
    own, count = (
        after.support.verdicts_on(label),
        sum(e.label == label for e in after.support.examples),
    )
    text = f"Learnt {label} from {_some(count, 'example')} and {_some(len(own), 'verdict')}."
    tried = evenly([verdict for verdict in own if verdict.flac and not verdict.lacks], _MOST_TRIED)
    if before and label in before.support.classes:
        if len(tried) < FEWEST_VERDICTS:
            text += f" It takes {FEWEST_VERDICTS} verdicts to tell whether that helped."
        else:
            text += _compared(before, after, label, tried)
    if (row := after.table("scan")[label]).source == "given":
        text += f" Its threshold stays at {row.value:g}, as --threshold gave it."
    stored = [
        k for k, row in (before.point.scan if before else {}).items() if row.source == "stored"
    ]
    if ended := [name for name in stored if name not in after.point.scan]:
        text += f" The scores have changed, which ends the threshold set for {', '.join(ended)}."
    return text


def _compared(before: Model, after: Model, label: str, tried: list[Excerpt]) -> str:
    is_right = np.array([verdict.is_right for verdict in tried])
    old, new = (_accepted(model, label, tried) != is_right for model in (before, after))
    word = ["It made no difference", "It helped", "It did worse"][np.sign(old.sum() - new.sum())]
    return (
        f" {word}: in {len(tried)} sounds that you judged, misses went from {old[is_right].sum()} "
        f"to {new[is_right].sum()}, and false alarms from {old[~is_right].sum()} to "
        f"{new[~is_right].sum()}."
    )


def _accepted(model: Model, label: str, verdicts: list[Excerpt]) -> np.ndarray:
    """Whether a scan would accept each sound, if it had not learnt that very one."""
    scanner, least = model.scanner, logit_of(model.table("scan")[label].value)
    if not (detector := scanner.detectors[label]).check:  # the encoders' head needs all its classes
        scanner = replace(scanner, detectors={label: detector}, head=None)
    learnt = zip(model.support.verdicts, model.fits.scan.pulls, strict=True)
    pulls = {(e.content, span_of(e)): pull for e, pull in learnt if e.boxes[0].label == label}
    accepted = []
    for verdict in verdicts:
        blocks, box = even_blocks([samples_at(verdict, scanner.cutter.rate_hz)]), verdict.boxes[0]
        rows = np.concatenate([rows for rows, _ in scanner.rows(blocks)])
        rows = rows[rows["number"] == scanner.classes.index(label)]
        rows = rows[is_same_sound((rows["start_s"], rows["end_s"]), (box.start_s, box.end_s))]
        pull = pulls.get((verdict.content, span_of(verdict)), 0)
        accepted.append(logit_of(rows["score"]).max(initial=-np.inf) - pull > least)
    return np.array(accepted)


def _some(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"
