"""Which class is at which site, and which sound to hear next in order to know."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from foac.monitoring.detector.detector import logit_of
from foac.monitoring.review.scope import Scope
from foac.monitoring.review.session import Session
from foac.monitoring.survey.store.sounds import RIGHT, WRONG, Boxes, sound_table, sounds_of
from foac.monitoring.survey.store.verdicts import Box
from foac.monitoring.survey.summary.counts import WHOLE, Survey, count, read_survey
from foac.monitoring.survey.summary.occupancy import ABSENT, with_known

REJECTED, EMPTY = "rejected", "empty"  # an absence, with wrong verdicts and with none
_KEYS = ["site", "period", "label"]
# One caller gives many false detections in a row. So each verdict that confirms nothing takes this
# off the logits in its minute, and the second off those in its whole cell.
_NEAR_S, _TRIED_NEAR, _TRIED_IN_CELL = 60, 3.0, 0.25


def cells(session: Session, scope: Scope) -> pd.DataFrame:
    """The summary's counts, with what is `known` and how many sounds are `wrong`.

    A cell that is missing was not surveyed.
    """
    store = session.store
    survey = store.cached("survey", lambda: read_survey(store), judged=True)
    judged = {label: sounds_of(store, label).judged for label in survey.classes}
    wrong = sound_table(store, {k: rows[rows["state"] == WRONG] for k, rows in judged.items()})
    counts = _counts(survey, scope)
    rejected = _counts(replace(survey, events=wrong, effort=survey.effort[:0]), scope)
    counts = counts.merge(rejected[_KEYS].assign(wrong=rejected.events), how="left", on=_KEYS)
    counts = with_known(counts.assign(wrong=counts.wrong.fillna(0).astype(int)))
    absences = np.where(counts.wrong > 0, REJECTED, EMPTY)
    return counts.assign(known=counts.known.mask(counts.known == ABSENT, absences))


def _counts(survey: Survey, scope: Scope) -> pd.DataFrame:
    numbers = scope.places(survey.recordings).index
    effort, events = (t[t.recording.isin(numbers)] for t in (survey.effort, survey.events))
    survey = replace(survey, effort=effort, events=events)
    if not scope.has_dates:
        return count(survey, scope.by)
    counts = count(survey, scope.period)
    counts = counts[scope.has_periods(counts.period)]
    if scope.by == WHOLE:
        counts = counts.assign(period=WHOLE).groupby(_KEYS, as_index=False).sum()
    return counts


def to_confirm(
    session: Session, labels: list[str], scope: Scope, weaker: bool, skipped: Collection[Box]
) -> list[tuple[str, Any]]:
    """For each cell that nothing confirms, its class and its best sound that is not yet judged.

    The likeliest come first. With `weaker`, sounds below the threshold are offered too.
    """
    offers = []
    for label in labels:
        sounds, real_speed = session.sounds(label), bool(session.classes()[label]["real_speed"])
        found = sounds.detections
        found, judged = found[~sounds.is_answered & (weaker | found["is_event"])], sounds.judged
        if own := [(b.recording, b.start_s, b.end_s) for b in skipped if b.label == label]:
            boxes = Boxes(found["recording"], found["start_s"], found["end_s"])
            found = np.delete(found, boxes.pairs(*zip(*own, strict=True))[0])
        where, judged_in = (
            scope.cells(session.recordings(), s, real_speed) for s in (found, judged)
        )
        is_open = (where >= 0) & ~np.isin(where, judged_in[judged["state"] == RIGHT])
        found, where = found[is_open], where[is_open]
        near, judged_near = (
            s["recording"] * 1e6 + s["start_s"] // _NEAR_S for s in (found, judged)
        )
        logits = logit_of(found["score"]) - _TRIED_NEAR * _times(near, judged_near)
        logits -= _TRIED_IN_CELL * _times(where, judged_in)
        best = pd.Series(logits).groupby(where).idxmax()
        offers += [(-logits[row], label, found[row]) for row in best]
    return [offer[1:] for offer in sorted(offers, key=lambda offer: offer[0])]


def _times(values: np.ndarray, among: np.ndarray) -> np.ndarray:
    among = np.sort(among)
    return among.searchsorted(values, "right") - among.searchsorted(values)
