"""Counts a survey's events by site, period and class, beside the time that was surveyed."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from foac.core.errors import FoacError
from foac.monitoring.survey.store.database import Store
from foac.monitoring.survey.store.recording_table import (
    LEFT_OUT,
    OK,
    REPLACED,
    TOP,
    recording_table,
)
from foac.monitoring.survey.store.sounds import (
    RIGHT,
    WRONG,
    class_rows,
    classes_of,
    sound_table,
    sounds_of,
)

UNDATED, WHOLE = "unknown", "survey"  # the period of a recording with no clock time, and of all
_HOUR_S, _DAY_S = 3_600, 86_400
# Each period's length, when the first one starts, and how it is written.
PERIODS = {
    "hour": (_HOUR_S, 0, "%Y-%m-%dT%H:00"),
    "day": (_DAY_S, 0, "%Y-%m-%d"),
    "night": (_DAY_S, _DAY_S // 2, "%Y-%m-%d"),
}
COLUMNS = ["site", "period", "label", "events", "seconds_scanned", "confirmed", "unheard"]
_KEYS = COLUMNS[:3]
# A recording must reach so far up a class's band. Of a wide one, its first octave is enough, or
# what a telephone carries.
_OF_BAND, _ENOUGH_HZ = 2 / 3, 4_000


@dataclass(frozen=True)
class Survey:
    """`clock_s` counts from 1970 on the survey's clock, and is NaN where that is unknown."""

    classes: dict[str, Any]
    recordings: pd.DataFrame  # as `recording_table`
    searches: pd.DataFrame  # recording, label, `is_in_band`, `is_top`, and `is_current`
    effort: pd.DataFrame  # site, clock_s, seconds, label: each stretch in which a class was sought
    events: pd.DataFrame  # as `sound_table`: all that count

    def sites(self) -> list[str]:
        """Also those at which nothing was surveyed."""
        return sorted(set(self.recordings.site[~self.recordings.status.isin([LEFT_OUT, REPLACED])]))


def read_survey(
    store: Store, shift_s: int = 0, unchecked: bool = False, top: bool = False
) -> Survey:
    """`unchecked` ignores the verdicts. With `top`, a scan for the highest is effort too."""
    if not (classes := classes_of(store)):
        raise FoacError(f"{store.table}: names no class. Run the same `foac scan -o` again")
    recordings = recording_table(store)
    recordings = recordings.assign(clock_s=recordings.clock_s + shift_s)
    searches = _searches(store, classes, recordings)
    sounds = {label: sounds_of(store, label, top=True) for label in classes}
    events = sound_table(
        store, {k: s.unchecked() if unchecked else s.listed() for k, s in sounds.items()}
    )
    ranked = pd.MultiIndex.from_frame(
        searches.loc[searches.is_top & (not top), ["recording", "label"]]
    )
    is_ranked = pd.MultiIndex.from_frame(events[["recording", "label"]]).isin(ranked)
    events = events[(events.state == RIGHT) | ((events.state != WRONG) & ~is_ranked)]
    is_effort = searches.is_in_band & (top | ~searches.is_top)
    # Where nothing could be scanned, each class has a row of no seconds.
    failed = recordings.index[~recordings.status.isin([OK, TOP, LEFT_OUT, REPLACED])]
    sought = [row["label"] for row in class_rows(store)]
    unscanned = pd.MultiIndex.from_product(
        [failed, sought], names=["recording", "label"]
    ).to_frame()
    pairs = pd.concat([searches.assign(share=is_effort * 1.0), unscanned.assign(share=0.0)])
    effort = (
        pairs[["recording", "label", "share"]]
        .astype({"recording": int})
        .merge(_stretches(recordings), on="recording")
    )
    effort["seconds"] *= effort.share
    return Survey(
        classes, recordings, searches, effort, events.assign(clock_s=events.clock_s + shift_s)
    )


def _searches(store: Store, classes: dict[str, Any], recordings: pd.DataFrame) -> pd.DataFrame:
    table = store.frame(
        "SELECT searches.recording, label, top NOT NULL AS is_top, real_speed, "
        "scans.scanner IS classes.scanner OR classes.scanner IS NULL AS is_current "
        "FROM searches JOIN classes USING (label) LEFT JOIN scans ON scans.id = scan"
    ).astype({"recording": int} | dict.fromkeys(["is_top", "real_speed", "is_current"], bool))
    table = table.join(recordings[["rate_hz", "slowed", "is_counted"]], on="recording")
    needed_hz = table.label.map({label: _needed_hz(row) for label, row in classes.items()})
    reached_hz = table.rate_hz / 2 * table.slowed.where(table.real_speed, 1)
    return table.assign(is_in_band=~(reached_hz < needed_hz.astype(float)))[table.is_counted]


def _needed_hz(row: Any) -> float:
    low_hz, high_hz = row["low_hz"], row["high_hz"]
    return float(min(low_hz + _OF_BAND * (high_hz - low_hz), max(2 * low_hz, _ENOUGH_HZ)))


def _stretches(recordings: pd.DataFrame) -> pd.DataFrame:
    """Of each recording, those that are not dead."""
    alive = [
        (number, start, end)
        for number, dead in recordings.dead.items()
        for start, end in zip(
            [0, *(span[1] for span in dead)], [*(span[0] for span in dead), 1], strict=True
        )
        if start < end
    ]
    table = pd.DataFrame(alive, columns=["recording", "start", "end"]).astype(
        {"recording": int, "start": float, "end": float}
    )
    table = table.join(recordings[["site", "clock_s", "seconds"]], on="recording").fillna(
        {"seconds": 0}
    )
    return table.assign(
        clock_s=table.clock_s + table.start * table.seconds,
        seconds=(table.end - table.start) * table.seconds,
    )


def count(survey: Survey, by: str) -> pd.DataFrame:
    """A row for each class, wherever it was sought or confirmed at a site in a period."""
    if by == WHOLE:
        return _added_up(survey.effort.assign(period=WHOLE), survey.events.assign(period=WHOLE))
    length_s, origin_s, form = PERIODS[by]
    counts = count_in_steps(survey, length_s, origin_s)
    starts = pd.to_datetime(counts.period * length_s + origin_s, unit="s")
    return counts.assign(period=starts.dt.strftime(form).fillna(UNDATED))


def count_in_steps(survey: Survey, length_s: int, origin_s: int = 0) -> pd.DataFrame:
    """As `count`, but a period is the number of a step of this length, or NaN."""
    events = survey.events.assign(period=(survey.events.clock_s - origin_s) // length_s)
    return _added_up(_cut(survey.effort, length_s, origin_s), events).astype({"period": float})


def _added_up(effort: pd.DataFrame, events: pd.DataFrame) -> pd.DataFrame:
    events = events[_KEYS].assign(events=1, confirmed=(events.state == RIGHT).astype(int))
    rows = pd.concat([effort[_KEYS].assign(seconds_scanned=effort.seconds), events])
    counts = rows.groupby(_KEYS, dropna=False).sum().reset_index().round({"seconds_scanned": 3})
    counts = counts.astype({"events": int, "confirmed": int})
    return counts.assign(unheard=counts.events - counts.confirmed)[COLUMNS]


def _cut(effort: pd.DataFrame, length_s: int, origin_s: int) -> pd.DataFrame:
    """Each stretch is cut where a period ends."""
    starts_s = (effort.clock_s - origin_s).to_numpy()
    ends_s = starts_s + effort.seconds.to_numpy()
    first = starts_s // length_s
    pieces = np.fmax(np.ceil((ends_s - 1e-4) / length_s) - first, 1).astype(int)
    rows = np.repeat(np.arange(len(effort)), pieces)
    period = first[rows] + np.arange(len(rows)) - np.repeat(pieces.cumsum() - pieces, pieces)
    inside_s = np.minimum(ends_s[rows], (period + 1) * length_s)
    inside_s -= np.maximum(starts_s[rows], period * length_s)
    cut = effort.iloc[rows]
    return cut.assign(period=period, seconds=np.where(np.isnan(period), cut.seconds, inside_s))
