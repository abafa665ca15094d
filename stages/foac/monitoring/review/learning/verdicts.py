"""Adds marks and verdicts to a classifier's support set, each with the audio around its sound."""

import functools
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

from foac.audio.input_log import InputLog
from foac.audio.inputs import AudioInput
from foac.core.errors import FoacError
from foac.core.escaping import printable
from foac.core.progress import progress, warn
from foac.core.storage.files import fingerprint
from foac.core.storage.sealed_files import open_sealed, write_sealed
from foac.monitoring.classifier.excerpts.excerpt import VERDICT_ID, Box, Excerpt
from foac.monitoring.classifier.model import Model
from foac.monitoring.classifier.support import SupportSet
from foac.monitoring.classifier.thresholds import ALL
from foac.monitoring.labels.cutting import LONGEST_S
from foac.monitoring.labels.events import is_same_sound
from foac.monitoring.labels.verdicts import Verdict
from foac.monitoring.review.learning.judged import Judged
from foac.monitoring.review.learning.marks import cut, marks_in, with_marks

_AROUND, _MOST_AROUND_S = 8, 5.0  # lengths of a sound on each side, to tell its noise floor
_SAME_BOX_S = 2e-6  # tables round their times


def learn(
    model: Model, recordings: list[Judged], log: InputLog, cache: Path | None = None
) -> Model:
    """With nothing new to learn, returns `model`."""
    classes = model.support.classes
    said = {v.label for one in recordings for v in one.verdicts if v.verdict != "unsure"}
    if others := sorted(said - set(classes)):
        warn(f"not enrolled, so their verdicts are left out: {printable(', '.join(others))}")
    support = taught(model.support, recordings, classes, log, cache)
    if lost := sorted(set(classes) - set(support.classes)):
        raise FoacError(
            f"these verdicts leave no example of {printable(', '.join(lost))}. "
            "Mark another, or take the class out with --remove"
        )
    if not (support.verdicts or model.support.verdicts or any(one.marks for one in recordings)):
        warn("no verdict says that a sound is right or wrong, so nothing was learnt")
    for name, row in model.point.scan.items():
        if row.source == "given" and name in {ALL, *said}:
            warn(
                f"the override of {row.value:g} comes before the verdicts' threshold. To end it, "
                f"run `foac update FILE --threshold {printable(name and f'{name}=')}auto`"
            )
    return model if support is model.support else model.refitted(support)


def taught(
    support: SupportSet,
    recordings: list[Judged],
    labels: Collection[str],
    log: InputLog,
    cache: Path | None = None,
) -> SupportSet:
    """With the marks and verdicts of these classes, which may be new or may end by them.

    With nothing new to learn, returns `support`.
    """
    support = with_marks(support, recordings, labels, log)
    kept, labels = list(support.verdicts), set(labels) & set(support.classes)
    for recording in progress(recordings, "learning", unit="file"):
        if own := [verdict for verdict in recording.verdicts if verdict.label in labels]:
            with log.attempt(recording.name):
                kept = _with_verdicts(kept, recording, own, support, cache)
    verdicts = tuple(sorted(kept, key=lambda e: (e.boxes[0].label, e.content, span_of(e))))
    return support if verdicts == support.verdicts else replace(support, verdicts=verdicts)


def span_of(verdict: Excerpt) -> tuple[float, float]:
    """In its recording."""
    return verdict.offset_s + verdict.boxes[0].start_s, verdict.offset_s + verdict.boxes[0].end_s


def _with_verdicts(
    kept: list[Excerpt],
    recording: Judged,
    verdicts: list[Verdict],
    support: SupportSet,
    cache: Path | None,
) -> list[Excerpt]:
    """A later verdict on a sound replaces an earlier one, and `unsure` takes that back."""
    content, source = recording.sha256()[:VERDICT_ID], functools.cache(recording.source)
    own = {
        Verdict("", *span_of(e), str(e.boxes[0].label), "right" if e.is_right else "wrong"): e
        for e in kept
        if e.content == content
    }
    standing = list(own)
    for new in verdicts:
        standing = [
            v for v in standing if v.label != new.label or not is_same_sound(v[1:3], new[1:3])
        ]
        standing += [new] * (new.verdict != "unsure")
    for mark in marks_in(support.excerpts, content):  # it is an example already
        span = mark.start_s, mark.end_s
        standing = [v for v in standing if v.label != mark.label or not is_same_sound(v[1:3], span)]

    def excerpt_of(verdict: Verdict) -> Excerpt:
        for old, excerpt in own.items():
            moved_s = abs(old.start_s - verdict.start_s) + abs(old.end_s - verdict.end_s)
            is_same = old.label == verdict.label and moved_s < _SAME_BOX_S
            if old is verdict or (is_same and excerpt.flac and not excerpt.lacks):
                return replace(excerpt, is_right=verdict.verdict == "right")
        return _cut(source(), content, verdict, support, cache)

    return [e for e in kept if e.content != content] + list(map(excerpt_of, standing))


def _cut(
    source: AudioInput, content: str, verdict: Verdict, support: SupportSet, cache: Path | None
) -> Excerpt:
    start_s, end_s = round(verdict.start_s, 6), round(verdict.end_s, 6)
    recording = source.open_file(real_speed := support.windowing.is_ultrasonic)
    around_s = min(_AROUND * (end_s - start_s) or 1, _MOST_AROUND_S)
    first_s, rate_hz = max(0, start_s - around_s), min(recording.rate_hz, support.rate_hz)
    last_s = min(end_s, start_s + LONGEST_S) + around_s
    path = (
        cache and cache / f"{fingerprint(content, source.channel, first_s, last_s, rate_hz)}.sound"
    )
    flac = b""
    if path:
        with open_sealed(path) as (file, size):
            flac = file.read(size)
    if not flac:
        flac = cut(source, real_speed, (first_s, last_s), rate_hz, start_s)
        if path:
            with write_sealed(path) as write:
                write(flac)
    return Excerpt(
        flac,
        rate_hz,
        boxes=(Box(verdict.label, start_s - first_s, end_s - first_s),),
        is_complete=False,
        offset_s=first_s,
        content=content,
        is_right=verdict.verdict == "right",
    )
