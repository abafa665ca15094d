"""`files.csv`: where and when each recording was made, and whether it counts."""

import re
from contextlib import suppress
from datetime import datetime

import numpy as np
import pandas as pd
from dateutil import parser

from foac.core.errors import FoacError
from foac.core.escaping import as_written
from foac.core.names import clean_name
from foac.core.progress import warn_of
from foac.monitoring.detector.seams import seconds_of
from foac.monitoring.labels import cells
from foac.monitoring.survey.store.database import Store, beside
from foac.monitoring.survey.store.recording_table import (
    LEFT_OUT,
    OK,
    REPLACED,
    TOP,
    recording_table,
)
from foac.monitoring.survey.store.recordings import DEAD, FAILED, WAITING
from foac.monitoring.survey.store.sounds import classes_of, clock_times, sounds_of
from foac.monitoring.survey.store.verdicts import is_same_name
from foac.monitoring.survey.tables.edits import Edits
from foac.monitoring.survey.tables.table import Table

COLUMNS = ["file", "site", "clock_time", "seconds", "status", "events"]
SHIFT = "shift_minutes"
_STATUSES = (OK, TOP, REPLACED, DEAD, WAITING, LEFT_OUT, FAILED)
_DATE_AND_TIME = re.compile(r"(\d{4}\D|\d{8}|.*\d\W+\w+\W+\d{2,4}\D).*(\d:\d\d|T\d{4})")


def _rows(store: Store) -> pd.DataFrame:
    table = recording_table(store)
    listed = [
        sounds_of(store, label, top=True).listed()["recording"] for label in classes_of(store)
    ]
    events = pd.Series(np.concatenate([np.empty(0, int), *listed])).value_counts()
    alive = [1 - sum(end - start for start, end in spans) for spans in table.dead]
    shifts = ((table.clock_s - table.own_clock_s) / 60).round(4)
    rows = table.assign(
        file=table["name"].astype(object),
        clock_time=clock_times(table.clock_s),
        seconds=(table.seconds * alive).mask(table.status == DEAD, 0),
        events=events.reindex(table.index, fill_value=0).astype("Int64").where(table.is_counted),
        shift_minutes=shifts.where(shifts != 0),
    )
    more = [name for name in ("time_zone", SHIFT) if rows[name].notna().any()]
    return rows.reset_index(names="recording")[["recording", *COLUMNS, *more]]


def _take(store: Store, edits: Edits) -> None:
    table, rows = recording_table(store), edits.rows
    for where, name in rows.file[rows.file.duplicated()].items():
        raise FoacError(f"{where}: {name} is listed twice")
    changes = {name: edits.changed(name) for name in ("site", "clock_time", "status", SHIFT)}
    for number in np.flatnonzero(np.any(list(changes.values()), axis=0)):
        where, row, before = str(rows.index[number]), rows.iloc[number], edits.before.iloc[number]
        own, values = table.loc[row._recording], dict[str, object]()
        site = clean_name(as_written(row.site))
        if changes["site"][number] and not is_same_name(as_written(before.site), site):
            values |= {"given_site": None if site in ("", "NA") else site, "inherited_site": None}
        if changes[SHIFT][number]:
            minutes = cells.number(row[SHIFT] or "0", where, f"`{SHIFT}`")
            if abs(minutes - cells.number(before.get(SHIFT) or "0", where, "")) > 0.005:
                values["given_clock_s"] = (
                    _checked(own.own_clock_s + 60 * minutes, where) if minutes else None
                )
        if changes["clock_time"][number]:
            clock_s = read_clock(row.clock_time, where, own.clock_s)
            if clock_s != own.clock_s:
                values["given_clock_s"] = clock_s
        if changes["status"][number] and (status := row.status.lower()):
            if not status.startswith(_STATUSES):
                raise FoacError(
                    f"{where}: `status` should be {OK} or {LEFT_OUT}, not {row.status!r}"
                )
            if status in (OK, LEFT_OUT):  # any other is from an older copy
                values["is_left_out"] = status == LEFT_OUT
        if values:
            store.update("recordings", int(row._recording), **values)
    is_gone = table.index.isin(edits.gone._recording) & ~table.index.isin(rows._recording)
    gone = table[is_gone & table.is_counted]
    for recording in gone.index:
        store.update("recordings", recording, is_left_out=1)
    warn_of(gone["name"], f"were deleted from {FILES.path(store)}, so they are now '{LEFT_OUT}'")


def read_clock(cell: str, where: str, before_s: float = np.nan) -> float | None:
    """Whatever its time zone. If it may be `before_s` as a spreadsheet shows that, it is."""
    if cell.lower() in cells.MISSING:
        return None
    readings = set()
    orders = [False] if re.match(r"\d{4}", cell) else [False, True]
    for is_day_first in orders if _DATE_AND_TIME.match(cell) else []:
        with suppress(ValueError, OverflowError):
            clock = parser.parse(cell, default=datetime.min, dayfirst=is_day_first, ignoretz=True)
            readings.add(seconds_of(clock))
    step_s = 60 if cell.count(":") < 2 else 0.001 if re.search(r":\d\d[.,]\d", cell) else 1
    if any(-min(step_s, 1) / 2 <= before_s - clock_s < step_s for clock_s in readings):
        return before_s  # it was cut short, or rounded
    if len(readings) == 1 and re.search(r"\d{4}", cell):
        return _checked(readings.pop(), where)
    doubt = "could be read in more than one way" if readings else "is no date and time"
    raise FoacError(f"{where}: `clock_time` {cell!r} {doubt}. Write it like 2024-05-01 05:30:00")


def _checked(clock_s: float, where: str) -> float:
    if not seconds_of(datetime(1900, 1, 1)) < clock_s < seconds_of(datetime(2200, 1, 1)):
        raise FoacError(f"{where}: that gives no time between 1900 and 2200. Type its `clock_time`")
    return float(clock_s)


FILES = Table(
    "files",
    COLUMNS,
    ["time_zone", SHIFT],
    ["site", "clock_time", SHIFT],
    lambda store: beside(store.table, "files.csv"),
    _rows,
    _take,
)
