"""Counts a survey's events by site, period and class, beside the time that was scanned."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from foac.core.errors import FoacError
from foac.core.progress import warn
from foac.monitoring.labels.verdicts import COLUMNS as VERDICT_COLUMNS
from foac.monitoring.survey.folder.files import OK, TOP, files_path, read_files
from foac.monitoring.survey.folder.index import read_index
from foac.monitoring.survey.folder.opening import read_events
from foac.monitoring.survey.folder.verdicts import VerdictsFile

UNDATED = "unknown"  # the period of a recording with no clock time
_HOUR_S, _DAY_S = 3_600, 86_400
# Each period's length, when the first one starts, and how it is written.
PERIODS = {
    "hour": (_HOUR_S, 0, "%Y-%m-%dT%H:00"),
    "day": (_DAY_S, 0, "%Y-%m-%d"),
    "night": (_DAY_S, _DAY_S // 2, "%Y-%m-%d"),
}
_KEYS, _NAMED = ["site", "period", "label"], 3


@dataclass(frozen=True)
class Survey:
    """`clock_s` counts from 1970 on the recorders' clocks, and is NaN where they don't say."""

    files: pd.DataFrame  # site, clock_s, seconds scanned, and the classes that were sought
    events: pd.DataFrame  # site, clock_s, label


def read_survey(table: Path, confirmed: bool = False, shift_s: int = 0) -> Survey:
    if not (path := files_path(table)).is_file():
        raise FoacError(f"{path}: no such file. To write it, run the same `foac scan -o` again")
    files, index, events = read_files(path).set_index("file"), read_index(table), read_events(table)
    labels = tuple(sorted({*events.label, *(c for own in index.classes.values() for c in own)}))
    if not labels:
        raise FoacError(f"{table}: names no class. Run the same `foac scan -o` again")
    if confirmed:
        events = _confirmed(VerdictsFile(table.parent), index.current_names(), events, labels)
    entries = [index.entries.get(name) for name in files.index]
    is_scanned = files.status.isin([OK, TOP] if confirmed else [OK])
    files = files.assign(
        clock_s=(files.clock_time - pd.Timestamp(0)).dt.total_seconds() + shift_s,
        seconds=files.seconds.where(is_scanned, 0.0),
        slowed=[entry.slowed if entry else 1.0 for entry in entries],
        classes=[tuple(index.classes[entry.classifier]) if entry else labels for entry in entries],
    )
    _warn(files.index[~files.status.isin([OK, TOP])], "failed, so count as not scanned")
    if not confirmed:
        _warn(files.index[files.status == TOP], "were scanned with --top, which counts nothing")
    _warn(files.index[files.clock_s.isna()], f"have no clock time, so their period is '{UNDATED}'")
    _warn(events.file[~events.file.isin(files.index)].unique(), f"are not in {path}, so left out")
    events = events.join(files[is_scanned], on="file", how="inner")
    # No event starts after the time scanned, whatever the rounding.
    lapse_s = (events.start_s / events.slowed).clip(upper=(events.seconds - 1e-3).clip(lower=0))
    return Survey(files, events.assign(clock_s=events.clock_s + lapse_s))


def _confirmed(
    file: VerdictsFile, names: dict[str, str], events: pd.DataFrame, labels: tuple[str, ...]
) -> pd.DataFrame:
    if not file.path.is_file():
        raise FoacError(f"{file.path}: no such file, so nothing is confirmed. Run `foac review`")
    verdicts = pd.DataFrame(file.standing(names), columns=VERDICT_COLUMNS)
    verdicts = verdicts[verdicts.label.isin(labels)].astype({"start_s": float})
    if (heard := len(verdicts)) < len(events):
        warn(f"there are {len(events)} detections and {heard} verdicts, so a 0 may hide a true one")
    return verdicts[verdicts.verdict == "right"]


def _warn(names: pd.Index | np.ndarray, what: str) -> None:
    if len(names):
        more = f" and {len(names) - _NAMED} more" if len(names) > _NAMED else ""
        warn(f"these recordings {what}: {', '.join(names[:_NAMED])}{more}")


def count(survey: Survey, by: str) -> pd.DataFrame:
    """A row for each class, wherever a site has a recording in a period."""
    length_s, origin_s, form = PERIODS[by]
    counts = count_in_steps(survey, length_s, origin_s)
    starts = pd.to_datetime(counts.period * length_s + origin_s, unit="s")
    return counts.assign(period=starts.dt.strftime(form).fillna(UNDATED))


def count_in_steps(survey: Survey, length_s: int, origin_s: int = 0) -> pd.DataFrame:
    """As `count`, but a period is the number of a step of this length, or NaN."""
    effort = _effort(survey.files, length_s, origin_s)
    effort = effort.groupby(["site", "period", "classes"], dropna=False).seconds.sum().reset_index()
    effort = effort.assign(label=effort.classes).explode("label")
    events = survey.events.assign(period=(survey.events.clock_s - origin_s) // length_s, events=1)
    rows = pd.concat([effort[[*_KEYS, "seconds"]], events[[*_KEYS, "events"]]])
    counts = rows.groupby(_KEYS, dropna=False)[["events", "seconds"]].sum().reset_index()
    counts = counts.astype({"events": int, "period": float}).round({"seconds": 3})
    return counts.rename(columns={"seconds": "seconds_scanned"})


def _effort(files: pd.DataFrame, length_s: int, origin_s: int) -> pd.DataFrame:
    """Each recording is cut where a period ends."""
    starts_s = (files.clock_s - origin_s).to_numpy()
    ends_s = starts_s + files.seconds.to_numpy()
    first = starts_s // length_s
    pieces = np.fmax(np.ceil((ends_s - 1e-4) / length_s) - first, 1).astype(int)
    rows = np.repeat(np.arange(len(files)), pieces)
    period = first[rows] + np.arange(len(rows)) - np.repeat(pieces.cumsum() - pieces, pieces)
    inside_s = np.minimum(ends_s[rows], (period + 1) * length_s)
    inside_s -= np.maximum(starts_s[rows], period * length_s)
    cut = files.iloc[rows]
    return cut.assign(period=period, seconds=np.where(np.isnan(period), cut.seconds, inside_s))
