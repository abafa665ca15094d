"""Teaches a class what the survey knows of it: in a draft, for good, and back again."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from foac.audio.input_log import InputLog
from foac.audio.inputs import AudioInput
from foac.core.errors import FoacError
from foac.core.storage.copies import free_old_name
from foac.core.storage.files import file_digest
from foac.core.storage.locks import locked
from foac.monitoring.classifier.enrolment.marked import without_call
from foac.monitoring.classifier.excerpts.excerpt import VERDICT_ID
from foac.monitoring.classifier.fits import Fits
from foac.monitoring.classifier.fitting.calls import Call
from foac.monitoring.classifier.model import Model
from foac.monitoring.classifier.storage.audio import audio_file
from foac.monitoring.classifier.support import SupportSet
from foac.monitoring.classifier.thresholds import OperatingPoint
from foac.monitoring.detector.recordings import Reading
from foac.monitoring.labels.events import Event, Span, is_same_sound
from foac.monitoring.review.learning.judged import Judged, judged_in_survey
from foac.monitoring.review.learning.marks import marks_in, stretches_in
from foac.monitoring.review.learning.outcome import outcome
from foac.monitoring.review.learning.verdicts import span_of, taught
from foac.monitoring.review.session import PAUSE_ROWS, Session
from foac.monitoring.review.viewer import seconds_of
from foac.monitoring.survey.scanning.recording import FrameScan

_SOUGHT_S, _SOUGHT_FRAMES = 330, 16_000_000  # for a draft's matches, whichever is less
_WEAKER = 20
_DIGITS = 4  # of a time


def unlearnt(session: Session, label: str) -> int:
    """How many of a class's marks, verdicts and stretches the classifier lacks, or should lose."""
    support = session.support
    given = session.store.run(
        "SELECT sha256, start_s, end_s, verdict, ended IS NULL AND verdict != 'unsure' AND NOT "
        "is_ignored FROM verdicts JOIN recordings ON recordings.id = recording WHERE label = ?1 "
        "UNION ALL SELECT sha256, start_s, end_s, 'marked', ended IS NULL "
        "FROM stretches JOIN recordings ON recordings.id = recording WHERE label = ?1",
        label,
    )
    learnt = [
        (e.content, *span_of(e), "right" if e.is_right else "wrong")
        for e in support.verdicts_on(label)
    ]
    for excerpt in (e for e in support.excerpts if e.marked_for == label):
        learnt += [(excerpt.content, b.start_s, b.end_s, "right") for b in marks_in([excerpt])]
        learnt += [(excerpt.content, *span, "marked") for span in stretches_in(excerpt)]

    def keys(rows: list[Any]) -> set[tuple[Any, ...]]:
        return {
            (own[:VERDICT_ID], round(round(a, 6), _DIGITS), round(round(b, 6), _DIGITS), word)
            for own, a, b, word, *_ in rows
            if own
        }

    standing, known = keys([row for row in given if row[4]]), keys(learnt)
    return len({key[:3] for key in (standing - known) | (known & keys(given) - standing)})


def _judged(session: Session, label: str) -> list[Judged]:
    """They find their audio when they need it, which is outside the session's lock."""

    def guarded(find: Callable[[], Any]) -> Any:
        with session.lock:
            return find()

    return [
        replace(
            one,
            source=functools.partial(guarded, one.source),
            sha256=functools.partial(guarded, one.sha256),
        )
        for one in judged_in_survey(session.store, label)
    ]


@dataclass(frozen=True)
class _Draft:
    """Equal ones give equal matches."""

    label: str
    digest: str  # of the classifier's file
    excerpts: tuple[Any, ...]
    support: SupportSet = field(compare=False)
    point: OperatingPoint = field(compare=False)


def matches(session: Session, label: str, number: int, at_s: float) -> tuple[Span, list[Any]]:
    """What a class would find around a moment, if it had learnt all that is known of it.

    Returns the span that was searched; and its events, then some weaker sounds, each with whether
    it is an event.
    """
    with session.current():
        source, real_speed = session.source(number), session.real_speed
        model, support, digest = session.model, session.support, session.digest
        judged = _judged(session, label)
    seconds, rate_hz = seconds_of(source, real_speed), source.open_file(real_speed).rate_hz
    with session.teaching:
        support = taught(support, judged, [label], log := InputLog())
        if label not in support.classes:
            for name, cause in log.refused.items():
                raise FoacError(f"{name}: {cause}")
            return (0, 0), []
        most_s = min(_SOUGHT_S, _SOUGHT_FRAMES / max(rate_hz, support.rate_hz))
        start_s = max(0, min(round(2 * at_s / most_s - 1) * most_s / 2, seconds - most_s))
        span = start_s, min(seconds, start_s + most_s)
        point = model.point if model else OperatingPoint()
        is_new = not model or support is not model.support
        # As after learning: only a threshold that was given outlasts new scores.
        rows = {k: row for k, row in point.scan.items() if row.source == "given" or not is_new}
        given = (*support.excerpts, *support.verdicts)
        draft = _Draft(label, digest, given, support, point.with_rows("scan", rows))
        return span, _matches(draft, source, source.identity(), real_speed, span)


@functools.lru_cache(maxsize=4)
def _fitted(draft: _Draft) -> Model:
    from foac.monitoring.classifier.fitting.scanner import fit_scanner

    return Model(Fits(draft.support, scan=fit_scanner(draft.support, [draft.label])), draft.point)


@functools.lru_cache(maxsize=4)
def _matches(
    draft: _Draft, source: AudioInput, _: str | None, real_speed: bool, span: Span
) -> list[tuple[Event, bool]]:
    finder, recording = _fitted(draft).finder(), source.open_file(real_speed)
    heard = AudioInput(source.name, recording.between(*span), recording.rate_hz)
    found = [
        replace(event, start_s=event.start_s + span[0], end_s=event.end_s + span[0])
        for event in finder.candidates(FrameScan(finder.scanner).rows(heard, Reading()))
    ]
    weaker = sorted(finder.runners_up(found), key=lambda event: -event.score)[:_WEAKER]
    return [(event, True) for event in finder.events(found)] + [(e, False) for e in weaker]


def learn(session: Session, label: str, removed: Call | None = None) -> str:
    """Saves the class as its marks and verdicts make it, perhaps without one example.

    The earlier classifier is kept. Returns what came of it.
    """
    store, log = session.store, InputLog()
    with session.teaching:
        with session.current(most_rows=PAUSE_ROWS):
            before, support = session.model, session.support
            ignored = removed and _ignore(session, label, removed)
            judged = _judged(session, label)
        try:
            if removed and not ignored:
                support = _without(support, label, removed)
            support = taught(support, judged, [label], log)
            causes = [f"{name}: {cause}" for name, cause in log.refused.items()]
            if support is (before.support if before else session.support):
                lacking = "Mark some of its sounds right or wrong first"
                is_known = support.verdicts_on(label) or any(one.marks for one in judged)
                raise FoacError(causes[0] if causes else "All is learnt" if is_known else lacking)
            if removed and label not in support.classes:
                raise FoacError(f"That is the only example of {label}. Mark another first")
            after, text = None, f"{label} has no mark left, so the classifier no longer has it."
            if support.classes:
                after = (
                    before.refitted(support) if before else Model(Fits(support), OperatingPoint())
                )
                after.finder()  # it is fitted now, while judging goes on
                text = outcome(before, after, label) if label in support.classes else text
            with session.current(most_rows=PAUSE_ROWS):
                if session.model is not before:
                    raise FoacError("The classifier was changed meanwhile. Try again")
                _replace(session, after, label, text, ignored)
        except BaseException:
            with session.current():
                store.run("UPDATE verdicts SET is_ignored = 0 WHERE id = ?", ignored)
            raise
    return text + "".join(f" Left out: {cause}." for cause in causes[:3])


def _ignore(session: Session, label: str, call: Call) -> int | None:
    """The survey's verdict that an example came from, which then teaches no more."""
    excerpt = call.excerpt
    span = excerpt.offset_s + call.start_s, excerpt.offset_s + call.end_s
    for number, *own in session.store.run(
        "SELECT verdicts.id, start_s, end_s FROM verdicts JOIN recordings ON recordings.id = "
        "recording WHERE label = ? AND ended IS NULL AND substr(sha256, 1, ?) = ?",
        *(label, VERDICT_ID, excerpt.content),
    ):
        if is_same_sound((own[0], own[1]), span):
            session.store.update("verdicts", number, is_ignored=1)
            return int(number)
    return None


def _without(support: SupportSet, label: str, call: Call) -> SupportSet:
    """An example that this survey did not give."""
    if call.excerpt.is_right:
        return replace(support, verdicts=tuple(e for e in support.verdicts if e != call.excerpt))
    return without_call(support, label, call)


def _replace(session: Session, model: Model | None, label: str, text: str, ignored: Any) -> None:
    store, file, digest = session.store, session.file.resolve(), session.digest
    earlier, was_known = free_old_name(file), label in session.support.classes
    if model:
        # A new class can cost the others only the thresholds that were set for them.
        has_set = session.model and any(r.is_chosen for r in session.model.point.scan.values())
        session.save(model, keep=was_known or bool(has_set))
    else:
        _move(file, earlier)
        session.reload()
    if label not in session.support.classes:
        store.run("DELETE FROM searches WHERE label = ?", label)
        store.run("UPDATE classes SET scanner = NULL, threshold = NULL WHERE label = ?", label)
    if earlier.exists():
        values = {"earlier": earlier.name, "earlier_sha256": digest, "ignored": ignored}
        store.put("lessons", sha256=session.digest, outcome=text, **values)
    if was_known:
        _search_again(session)


def last_lesson(session: Session) -> Any:
    """The row of the one that made the classifier what it is, if it can be taken back."""
    row = session.store.one("SELECT * FROM lessons WHERE sha256 = ?", session.digest)
    return row if row and session.file.resolve().with_name(row["earlier"]).is_file() else None


def take_back(session: Session) -> None:
    """The classifier is as before its last lesson. The marks and verdicts stay."""
    with session.teaching, session.current(most_rows=PAUSE_ROWS):
        lesson, file = last_lesson(session), session.file.resolve()
        if not lesson or file_digest(file.with_name(lesson["earlier"])) != lesson["earlier_sha256"]:
            raise FoacError("The earlier classifier is gone or changed, so there is no way back")
        _move(file.with_name(lesson["earlier"]), file)
        session.store.run("DELETE FROM lessons WHERE sha256 = ?", session.digest)
        session.store.run("UPDATE verdicts SET is_ignored = 0 WHERE id = ?", lesson["ignored"])
        session.reload()
        _search_again(session)


def _move(classifier: Path, target: Path) -> None:
    with locked(classifier, waits=False), locked(target, waits=False):
        classifier.replace(target)
        if audio_file(classifier).exists():
            audio_file(classifier).replace(audio_file(target))
        else:
            audio_file(target).unlink(missing_ok=True)


def _search_again(session: Session) -> None:
    """So that the page's scores are the classifier's."""
    is_searched = session.store.one("SELECT 1 FROM searches")
    if session.model and is_searched and not session.search.is_running:
        session.start_search()
