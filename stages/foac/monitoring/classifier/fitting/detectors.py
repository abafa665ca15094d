"""Fits a class's detector to its examples, their gaps, the background and the verdicts."""

from dataclasses import dataclass, replace

import numpy as np

from foac.monitoring.classifier.excerpts.excerpt import Box, Excerpt, evenly, in_order
from foac.monitoring.classifier.fitting.calls import (
    MOST_CALLS,
    Call,
    calls_of,
    frames_of,
    over_floor,
)
from foac.monitoring.classifier.fitting.kinds import kind_of, shaped
from foac.monitoring.classifier.fitting.memory import (
    AROUND,
    BACKWARDS,
    BETWEEN,
    OTHER,
    UNKNOWN,
    Piece,
    remember,
)
from foac.monitoring.classifier.fitting.sizing import in_short_frames, whole_windows
from foac.monitoring.classifier.fitting.weights import load_network, weights_file
from foac.monitoring.classifier.support import SupportSet
from foac.monitoring.detector.detector import Detector
from foac.monitoring.detector.spectrogram import BANDS, Spectrogram

_MOST_OTHERS, _OTHERS_FRAMES = 8, 1_500  # excerpts of other classes, and as many of the background
_BOUT = 3  # a verdict on so many times the longest example says nothing of one call


@dataclass(frozen=True)
class Fitted:
    """A detector, with what it was fitted to. The marks are its examples, then its verdicts."""

    detector: Detector
    marks: list[Call]
    is_right: np.ndarray
    # Each mark's logit, and that from a fit without it, which is NaN if there can be none.
    logits: np.ndarray
    held_out: np.ndarray
    rivals: float = 0.0  # as `Remembered` has them

    @property
    def is_verdict(self) -> np.ndarray:
        return np.array([mark.excerpt.is_right is not None for mark in self.marks], bool)


def fit_detector(label: str, support: SupportSet) -> Fitted:
    """With no bias yet, and no gain for the encoders."""
    examples, rate_hz = calls_of(label, support.excerpts), support.rate_hz
    low_hz, high_hz = support.band_hz or (0.0, rate_hz / 2)
    heard_hz = low_hz, min(high_hz, rate_hz / 2)
    if examples:
        detector = shaped(examples, heard_hz, rate_hz)
        check, is_matched = kind_of(detector, examples, heard_hz, support)
        detector = replace(detector, check=check)
    else:
        detector, is_matched = whole_windows(support.windowing, rate_hz), False
    judged = [
        Call(verdict, box.start_s, box.end_s)
        for verdict in support.verdicts_on(label)
        for box in verdict.boxes
        if verdict.flac and (not is_matched or box.end_s - box.start_s < _BOUT * detector.longest_s)
    ]
    rights, wrongs = ([c for c in judged if c.excerpt.is_right == own] for own in (True, False))
    calls = examples + evenly(rights, max(MOST_CALLS // 2, MOST_CALLS - len(examples)))
    marks = calls + evenly(wrongs, MOST_CALLS)
    is_right = np.arange(len(marks)) < len(calls)
    if not is_matched:
        detector = in_short_frames(detector, support.windowing) if examples else detector
        return Fitted(detector, marks, is_right, *np.zeros((2, len(marks))))

    if rights:
        detector = replace(shaped(calls, heard_hz, rate_hz), check=detector.check)
    band = np.full(BANDS, not any(call.band_hz for call in examples))
    band[detector.spectrogram.bands_of(detector.band_hz)] = True
    pieces = _pieces(label, marks, support.excerpts, detector.spectrogram)
    known = remember(load_network(weights_file()), pieces, is_right, band)
    typical_s = 2 * known.half * detector.spectrogram.step_s
    detector = replace(detector, memory=known.memory, typical_s=typical_s, steady_logit=None)
    return Fitted(detector, marks, is_right, known.fitted, known.held_out, known.rivals)


def _pieces(
    label: str, marks: list[Call], excerpts: tuple[Excerpt, ...], spectrogram: Spectrogram
) -> list[Piece]:
    """The excerpts that have marks, and the starts of some others."""
    marked = dict.fromkeys(mark.excerpt for mark in marks)
    marked |= dict.fromkeys(e for e in in_order(excerpts) if e.marked_for == label and e.flac)
    pieces = [_piece(label, excerpt, marks, spectrogram) for excerpt in marked]
    if len(marks) == 1:  # with so little to go by, the call played backwards shows what it is not
        ((first, end),) = pieces[0].marks.values()
        backwards = pieces[0].power[max(0, int(first) - 4) : int(end) + 4][::-1]
        pieces.append(Piece(backwards, np.full(len(backwards), BACKWARDS), {}))
    others = [e for e in in_order(excerpts) if e not in marked and e.flac]
    for is_background in (False, True):
        own = [excerpt for excerpt in others if excerpt.is_background == is_background]
        pieces += [_piece(label, e, [], spectrogram) for e in evenly(own, _MOST_OTHERS)]
    return pieces


def _piece(label: str, excerpt: Excerpt, marks: list[Call], spectrogram: Spectrogram) -> Piece:
    own = {number: mark for number, mark in enumerate(marks) if mark.excerpt is excerpt}
    is_own = bool(own) or excerpt.marked_for == label
    power = over_floor(excerpt, list(own.values()), spectrogram, None if is_own else _OTHERS_FRAMES)
    kinds = np.full(len(power), AROUND if excerpt.boxes or excerpt.marked_for else OTHER)

    def frames(sound: Call | Box, margin_s: float = 0) -> slice:
        return frames_of(sound.start_s - margin_s, sound.end_s + margin_s, spectrogram, len(power))

    calls: list[Call | Box] = [*own.values(), *(box for box in excerpt.boxes if box.label == label)]
    if calls and excerpt.is_complete:
        kinds[min(frames(c).start for c in calls) : max(frames(c).stop for c in calls)] = BETWEEN
    for span in excerpt.complete_s if excerpt.marked_for == label else ():
        kinds[frames(Box(label, *span))] = (
            OTHER  # the user has seen the matches, so none was missed
        )
    for box in excerpt.boxes:
        kinds[frames(box)] = BETWEEN
    for sound in [*calls, *(box for box in excerpt.boxes if box.label is None)]:
        kinds[frames(sound, spectrogram.step_s)] = UNKNOWN
    # Around a verdict, or the sound in a clip, there is as likely to be more of the class as not.
    if excerpt.is_right is not None or excerpt.label == label or excerpt.lacks:
        kinds[:] = UNKNOWN
    step_s = spectrogram.step_s
    return Piece(
        power,
        kinds,
        {n: (c.start_s / step_s + 0.5, c.end_s / step_s + 0.5) for n, c in own.items()},
    )
