"""Adds verdicts to a classifier's support set, each with the audio around its sound."""

import functools
from dataclasses import replace
from pathlib import Path

import numpy as np

from foac.audio.decode import MonoResampler
from foac.audio.input_log import InputLog
from foac.audio.inputs import AudioInput
from foac.audio.recordings import AudioError
from foac.core.escaping import printable
from foac.core.progress import progress, warn
from foac.core.storage.files import fingerprint
from foac.core.storage.sealed_files import open_sealed, write_sealed
from foac.monitoring.classifier.excerpts.excerpt import VERDICT_ID, Box, Excerpt, as_flac
from foac.monitoring.classifier.model import Model
from foac.monitoring.classifier.support import SupportSet
from foac.monitoring.classifier.thresholds import ALL
from foac.monitoring.labels.cutting import LONGEST_S
from foac.monitoring.labels.events import is_same_sound
from foac.monitoring.labels.verdicts import Verdict
from foac.monitoring.review.judged import Judged

_AROUND, _MOST_AROUND_S = 8, 5.0  # lengths of a sound on each side, to tell its noise floor
_SAME_BOX_S = 2e-6  # tables round their times


def learn(
    model: Model, recordings: list[Judged], log: InputLog, cache: Path | None = None
) -> Model:
    """With nothing new to learn, returns `model`."""
    support, kept = model.support, list(model.support.verdicts)
    said = {v.label for one in recordings for v in one.verdicts if v.verdict != "unsure"}
    if others := sorted(said - set(support.classes)):
        warn(f"not enrolled, so their verdicts are left out: {printable(', '.join(others))}")
    for recording in progress(recordings, "learning", unit="file"):
        if own := [verdict for verdict in recording.verdicts if verdict.label in support.classes]:
            with log.attempt(recording.name):
                kept = _with_verdicts(kept, recording, own, support, cache)
    verdicts = tuple(sorted(kept, key=lambda e: (e.boxes[0].label, e.content, span_of(e))))
    if not (verdicts or support.verdicts):
        warn("no verdict says that a sound is right or wrong, so nothing was learnt")
    for name, row in model.point.scan.items():
        if row.source == "given" and name in {ALL, *said}:
            warn(
                f"the override of {row.value:g} comes before the verdicts' threshold. To end it, "
                f"run `foac update FILE --threshold {printable(name and f'{name}=')}auto`"
            )
    is_new = verdicts != support.verdicts
    return model.refitted(replace(support, verdicts=verdicts)) if is_new else model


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
    recording = source.open_file(support.windowing.is_ultrasonic)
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
        frames = recording.between(first_s, last_s)
        if len(frames) <= (start_s - first_s) * recording.rate_hz + 1:
            raise AudioError(source.name, f"ends before its verdict at {start_s:g} s. Correct that")
        flac = as_flac(np.concatenate(list(MonoResampler(recording.rate_hz, rate_hz)([frames]))))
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
