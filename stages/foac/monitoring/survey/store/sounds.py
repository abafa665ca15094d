"""A survey's detections joined with its verdicts. Every count, page and table comes from here."""

import functools
from collections.abc import Container
from typing import Any, get_args

import numpy as np
import pandas as pd

from foac.monitoring.labels.events import CLOCK_COLUMNS, COLUMNS, is_same_sound, overlaps
from foac.monitoring.labels.verdicts import Word
from foac.monitoring.survey.store.database import Store
from foac.monitoring.survey.store.recording_table import TOP, recording_table

STATES = ("unjudged", *get_args(Word))
UNJUDGED, RIGHT, WRONG, UNSURE = range(len(STATES))
BOX = ["start_s", "end_s", "low_hz", "high_hz", "score"]
# The store holds these. One that is no event is a runner-up, which a lower threshold would keep.
DETECTION = np.dtype([*((name, "<f8") for name in BOX), ("count", "<i4"), ("is_event", "?")])
SOUND = np.dtype(
    [
        *DETECTION.descr,
        ("recording", "<i8"),
        ("is_current", "?"),  # its score is from its class's latest detector
        ("state", "i1"),
        ("is_edit", "?"),
    ]
)
_GROUPS_APART_S, _ROUNDING_S = 1e7, 0.01
# A detection that is longer than so many times a rejected sound has not been heard yet.
_MOSTLY_UNHEARD = 4


class Boxes:
    """Spans in groups, such as recordings, among which the same sounds are found quickly."""

    def __init__(self, groups: Any, starts_s: Any, ends_s: Any) -> None:
        self._spans = np.asarray(starts_s, float), np.asarray(ends_s, float)
        starts, ends = (np.asarray(groups) * _GROUPS_APART_S + times for times in self._spans)
        self._groups, self._order = np.asarray(groups), starts.argsort(kind="stable")
        self._starts, self._reaches = starts[self._order], np.maximum.accumulate(ends[self._order])

    def pairs(self, groups: Any, starts_s: Any, ends_s: Any) -> tuple[np.ndarray, np.ndarray]:
        """Of each two that are the same sound, the row here and the row among those given."""
        groups, starts_s, ends_s = map(np.asarray, (groups, starts_s, ends_s))
        first = self._reaches.searchsorted(groups * _GROUPS_APART_S + starts_s - _ROUNDING_S)
        end = self._starts.searchsorted(groups * _GROUPS_APART_S + ends_s + _ROUNDING_S)
        given = np.repeat(np.arange(len(counts := (end - first).clip(0))), counts)
        own = self._order[np.arange(len(given)) + np.repeat(end - counts.cumsum(), counts)]
        spans = (self._spans[0][own], self._spans[1][own]), (starts_s[given], ends_s[given])
        is_pair = is_same_sound(*spans) & (self._groups[own] == groups[given])
        return own[is_pair], given[is_pair]


class _Detected:
    """One class's detections, with what is worked out once for any verdicts."""

    def __init__(self, rows: np.ndarray) -> None:
        self.rows, self.event_count = rows, int(np.count_nonzero(rows["is_event"]))
        self.boxes = Boxes(rows["recording"], rows["start_s"], rows["end_s"])

    @functools.cached_property
    def rising(self) -> tuple[np.ndarray, np.ndarray]:
        current = np.flatnonzero(self.rows["is_current"])
        order = (scores := self.rows["score"][current]).argsort()
        return current[order], scores[order]


class Sounds:
    """One class's. A sound that was judged keeps its box, and stands in for its detections."""

    def __init__(self, detected: _Detected, verdicts: np.ndarray) -> None:
        self._found, self.as_judged, self.judged = detected, verdicts, verdicts.copy()
        detections = self.detections = detected.rows
        self.event_count = detected.event_count  # whatever the verdicts
        found, given = detected.boxes.pairs(
            verdicts["recording"], verdicts["start_s"], verdicts["end_s"]
        )
        lengths_s = [s["end_s"] - s["start_s"] for s in (detections[found], verdicts[given])]
        is_heard = lengths_s[0] <= _MOSTLY_UNHEARD * lengths_s[1]
        is_heard |= verdicts["state"][given] == RIGHT
        # Of a verdict's detections, the highest event comes last, and so lends it its score.
        order = np.lexsort((detections["score"][found], detections["is_event"][found]))
        found, given = found[order][is_heard[order]], given[order][is_heard[order]]
        for name in ("score", "count", "is_event", "is_current"):
            self.judged[name][given] = detections[name][found]
        for rows, name in [(rows, name) for rows in (self.judged, verdicts) for name in BOX[2:]]:
            own = rows[name][given]
            rows[name][given] = np.where(np.isnan(own), detections[name][found], own)
        self.is_answered = np.zeros(len(detections), bool)
        self.is_answered[found] = True
        self._edited = found[verdicts["is_edit"][given]]

    def at(self, recording: int, start_s: float, end_s: float) -> Any:
        """The sound that a box stands for now, or None."""
        near = self._found.boxes.pairs([recording], [start_s], [end_s])[0]
        rows = self.judged[self.judged["recording"] == recording]
        rows = rows[is_same_sound((rows["start_s"], rows["end_s"]), (start_s, end_s))]
        rows = np.concatenate([rows, self.detections[near[~self.is_answered[near]]]])
        return rows[overlaps(rows, start_s, end_s).argmax()] if len(rows) else None

    def unjudged_scores(self) -> np.ndarray:
        """Those of the class's latest detector, in rising order."""
        rows, scores = self._found.rising
        return scores[~self.is_answered[rows]]

    def counts(self) -> dict[str, int]:
        counts = np.bincount(self.judged["state"], minlength=len(STATES)).tolist()
        counts[UNJUDGED] = len(self.detections) - int(np.count_nonzero(self.is_answered))
        return dict(zip(STATES, counts, strict=True))

    def listed(self) -> np.ndarray:
        """The events with their verdicts, and all else that is right. Deleted rows stay out."""
        state, is_event = self.judged["state"], self.judged["is_event"]
        is_listed = (state == RIGHT) | (is_event & ~(self.judged["is_edit"] & (state == WRONG)))
        unjudged = self.detections[self.detections["is_event"] & ~self.is_answered]
        return np.concatenate([unjudged, self.judged[is_listed]])

    def unchecked(self) -> np.ndarray:
        """The events whatever their verdicts, but with the rows that were added or deleted."""
        is_kept = self.detections["is_event"].copy()
        is_kept[self._edited] = False
        added = self.judged[self.judged["is_edit"] & (self.judged["state"] == RIGHT)]
        return np.concatenate([self.detections[is_kept], added])

    def confirmed(self) -> np.ndarray:
        """Each with the score that it had when it was judged."""
        return self.as_judged[self.as_judged["state"] == RIGHT]


def sounds_of(store: Store, label: str, top: bool = False) -> Sounds:
    """In the recordings that count. With `top`, the rows of `scan --top` stand in for events."""
    top = top and store.cached("top", lambda: (recording_table(store).status == TOP).any())

    def joined() -> Sounds:
        found = store.cached(
            (label, top), lambda: _Detected(sounds_in(store, label, top, _counted(store)))
        )
        return Sounds(found, _verdicts(store, label))

    return store.cached((label, top, "judged"), joined, judged=True)


def _counted(store: Store) -> set[int]:
    table = recording_table(store)
    return store.cached("counted", lambda: set(table.index[table.is_counted]))


def sounds_in(store: Store, label: str, top: bool, recordings: Container[int]) -> np.ndarray:
    """A class's detections in these, with no verdicts."""
    rows = store.run(
        f"SELECT searches.recording, {'coalesce(top, detections)' if top else 'detections'}, "
        "coalesce(scans.scanner = classes.scanner, 0) FROM searches JOIN classes USING (label) "
        "LEFT JOIN scans ON scans.id = scan WHERE label = ? ORDER BY searches.recording",
        label,
    )
    rows = [row for row in rows if row[0] in recordings]
    parts = [store.array(row[1], np.dtype("u1")) for row in rows]
    stored = np.concatenate([np.empty(0, "u1"), *parts]).view(DETECTION)
    found, counts = np.zeros(len(stored), SOUND), [len(p) // DETECTION.itemsize for p in parts]
    found[[*BOX, "count", "is_event"]] = stored
    found["recording"] = np.repeat([row[0] for row in rows], counts)
    found["is_current"] = np.repeat([row[2] for row in rows], counts)
    return found


def _verdicts(store: Store, label: str) -> np.ndarray:
    rows = store.run(
        f"SELECT {', '.join(BOX)}, recording, verdict, is_edit FROM verdicts "
        "WHERE label = ? AND ended IS NULL ORDER BY id",
        label,
    )
    counted = _counted(store)
    sounds = [
        (*box, 1, False, recording, False, STATES.index(word), is_edit)
        for *box, recording, word, is_edit in rows
        if recording in counted
    ]
    return np.array(sounds, SOUND)


def class_rows(store: Store) -> list[Any]:
    """A class that was marked and never sought lasts only as long as its verdicts."""
    return store.run(
        "SELECT * FROM classes WHERE scanner NOT NULL "
        "OR EXISTS (SELECT 1 FROM searches WHERE label = classes.label) "
        "OR EXISTS (SELECT 1 FROM verdicts WHERE label = classes.label AND ended IS NULL) "
        "ORDER BY label"
    )


def classes_of(store: Store) -> dict[str, Any]:
    """Each class's row. One that only verdicts name has that of the class that they came from."""
    sought = {row["label"]: row for row in class_rows(store)}
    named = store.run(
        "SELECT label, max(offered_as) FROM verdicts WHERE ended IS NULL GROUP BY label"
    )
    unsought = dict.fromkeys(["scanner", "threshold", "gap_s"])
    usual = next(iter(sought.values()), None)
    return sought | {
        label: dict(sought.get(other, usual)) | unsought | {"label": label}
        for label, other in named
        if label not in sought and usual
    }


def sound_table(store: Store, sounds: dict[str, np.ndarray]) -> pd.DataFrame:
    """From each class's, in order of recording and time. It adds where and when each was heard."""
    table = pd.DataFrame(np.concatenate([np.empty(0, SOUND), *sounds.values()]))
    counts, classes = list(map(len, sounds.values())), classes_of(store)
    own = recording_table(store).loc[table.recording].reset_index(drop=True)
    real_speed = np.repeat([bool(classes[label]["real_speed"]) for label in sounds], counts)
    lapse_s = lapses_s(own, table.start_s, real_speed.astype(bool))
    table = table.assign(
        label=np.repeat(np.array(list(sounds), object), counts),
        file=own["name"],
        site=own.site,
        clock_s=own.clock_s + lapse_s,
        clock_time=clock_times(own.clock_s) + pd.to_timedelta((lapse_s * 1e6).round(), "us"),
        time_zone=own.time_zone,
        verdict=np.array(["", *STATES[1:]], object)[table.state],
    )
    return table.sort_values(["recording", "start_s", "label", "end_s"], ignore_index=True)


def lapses_s(recordings: Any, starts_s: Any, real_speed: Any) -> Any:
    """By the clock, since each sound's recording began. `recordings` has a row for each sound."""
    lapse_s = starts_s / np.where(real_speed, 1, recordings.slowed)
    # No sound starts after its recording's end, whatever the rounding.
    return np.fmin(lapse_s, np.maximum(recordings.seconds - 1e-3, 0))


def clock_times(clock_s: pd.Series) -> pd.Series:
    return pd.to_datetime((clock_s * 1e6).round(), unit="us")


def event_columns(recordings: pd.DataFrame) -> list[str]:
    """Those that a table of events has for these rows of `recording_table`."""
    clocks = int(recordings.clock_s.notna().any()) + int(recordings.time_zone.notna().any())
    return COLUMNS + CLOCK_COLUMNS[:clocks]
