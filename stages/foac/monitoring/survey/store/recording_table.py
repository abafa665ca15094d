"""Each recording's site, clock and status: by its folder and recorder, or as the user says."""

import functools
import json
from collections import Counter
from datetime import datetime, timedelta, timezone

import numpy as np
import pandas as pd

from foac.audio.formats.clocks import is_unset
from foac.core.progress import warn
from foac.monitoring.labels.events import zone_name
from foac.monitoring.survey.store.database import Store
from foac.monitoring.survey.store.recordings import WAITING
from foac.monitoring.survey.store.sites import folder_of, site_names, sites_of

OK, TOP, LEFT_OUT, REPLACED = "ok", "top only", "left out", "replaced"


def recording_table(store: Store) -> pd.DataFrame:
    """The recordings by number, with `site`, `clock_s`, `time_zone` and the final `status`.

    `clock_s` is in the survey's zone, and `own_clock_s` is that before any correction.
    """
    return store.cached("recordings", functools.partial(_recording_table, store))


def _recording_table(store: Store) -> pd.DataFrame:
    table = store.frame("SELECT * FROM recordings ORDER BY id")
    numbers = ["seconds", "rate_hz", "slowed", "started_s", "zone_s", "given_clock_s"]
    flags = dict.fromkeys(["is_replaced", "is_left_out"], bool)
    table = table.astype({"id": int} | dict.fromkeys(numbers, float) | flags).set_index("id")
    sites = sites_of(store, folders := [folder_of(path) for path in table.path])
    names = site_names(sites.values())
    rows = zip(table.given_site, table.inherited_site, folders, strict=True)
    table["site"] = [
        given or inherited or names[sites[folder]] for given, inherited, folder in rows
    ]
    table["is_unset"] = np.array([is_unset_s(start_s) for start_s in table.started_s], bool)
    # Of several zones, UTC is the least likely to be the local one.
    zones = Counter(table.zone_s[~table.is_unset].dropna())
    zone_s = max(sorted(zones), key=lambda zone_s: (zone_s != 0, zones[zone_s]), default=0)
    table["own_clock_s"] = table.started_s + (zone_s - table.zone_s).fillna(0)
    table["clock_s"] = table.given_clock_s.fillna(table.own_clock_s.mask(table.is_unset))
    is_zoned = table.zone_s.notna() & table.clock_s.notna()
    table["time_zone"] = pd.Series(zone_text(zone_s), table.index, object).where(is_zoned)
    table["dead"] = table.dead.map(json.loads).astype(object)
    # One recorder makes one recording at a time, so the later of two is the same one made again.
    moments = pd.MultiIndex.from_arrays([table.site, table.clock_s.fillna(-1)])
    is_redone = table.is_replaced & moments.isin(moments[~table.is_replaced])
    is_top = table.index.isin(
        [r[0] for r in store.run("SELECT recording FROM searches WHERE top NOT NULL")]
    )
    statuses = [table.is_left_out, is_redone, is_top], [LEFT_OUT, REPLACED, TOP]
    usual = np.select(*statuses, OK).tolist()
    table["status"] = [own or other for own, other in zip(table.status, usual, strict=True)]
    table["is_counted"] = table.status.isin([OK, TOP])
    # One that was marked before any scan has no effort, but its marks count.
    searched = [row[0] for row in store.run("SELECT DISTINCT recording FROM searches")]
    is_unread = table.sha256.notna() & table.seconds.isna() & ~table.index.isin(searched)
    return table.assign(status=table.status.mask(is_unread & (table.status == OK), WAITING))


def zone_text(zone_s: float) -> str:
    return str(zone_name(datetime(2000, 1, 1, tzinfo=timezone(timedelta(seconds=zone_s)))))


def warn_of_zones(table: pd.DataFrame) -> None:
    """`table` is from `recording_table`."""
    if len(zones := sorted(set(table.zone_s[table.time_zone.notna()]))) > 1:
        warn(
            f"the recorders keep several time zones ({', '.join(map(zone_text, zones))}), "
            f"so their times are all given in {table.time_zone.dropna().iloc[0]}"
        )


def is_unset_s(clock_s: float | None) -> bool:
    if clock_s is None or np.isnan(clock_s):
        return False
    return is_unset(datetime(1970, 1, 1) + timedelta(seconds=clock_s))
