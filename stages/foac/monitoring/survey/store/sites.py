"""Where and when each recording was made: by its folder and its recorder, or as the user says."""

import functools
import json
import os
from collections import Counter, defaultdict
from collections.abc import Iterable
from datetime import datetime, timedelta, timezone
from pathlib import PurePosixPath
from typing import Any

import numpy as np
import pandas as pd

from foac.audio.formats.clocks import is_unset
from foac.audio.inputs import AudioInput
from foac.audio.site_folders import site_folder, site_folders
from foac.core.errors import FoacError
from foac.core.names import as_path, clean_name, shown_name
from foac.core.progress import warn, warn_of
from foac.monitoring.labels.events import zone_name
from foac.monitoring.survey.store.database import Store
from foac.monitoring.survey.store.recordings import paths_of

OK, TOP, LEFT_OUT, REPLACED = "ok", "top only", "left out", "replaced"
Site = tuple[str, ...]  # its folder's name, after those above it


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
    sites = _sites(store, folders := [_folder(path) for path in table.path])
    names = site_names(sites.values())
    rows = zip(table.given_site, table.inherited_site, folders, strict=True)
    table["site"] = [
        given or inherited or names[sites[folder]] for given, inherited, folder in rows
    ]
    table["is_unset"] = np.array([_is_unset(start_s) for start_s in table.started_s], bool)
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
    return table.assign(is_counted=table.status.isin([OK, TOP]))


def zone_text(zone_s: float) -> str:
    return str(zone_name(datetime(2000, 1, 1, tzinfo=timezone(timedelta(seconds=zone_s)))))


def _is_unset(clock_s: float | None) -> bool:
    if clock_s is None or np.isnan(clock_s):
        return False
    return is_unset(datetime(1970, 1, 1) + timedelta(seconds=clock_s))


def _folder(path: str) -> str:
    return path.rpartition("/")[0] or "/"


def _sites(store: Store, folders: Iterable[str]) -> dict[str, Site]:
    levels = {PurePosixPath(row[0]): row[1] for row in store.run("SELECT * FROM site_levels")}
    return {folder: _site(PurePosixPath(folder), levels) for folder in set(folders)}


def _site(folder: PurePosixPath, levels: dict[PurePosixPath, int]) -> Site:
    root = next((place for place in [folder, *folder.parents] if place in levels), None)
    if root is None or (depth := len(root.parts) + levels[root]) > len(folder.parts):
        return tuple(clean_name(place.name) for place in site_folders(folder))
    site = PurePosixPath(*folder.parts[:depth])
    above = [place for place in site_folders(site.parent) if root in place.parents]
    return tuple(clean_name(place.name) for place in [*above, site])


def site_names(sites: Iterable[Site]) -> dict[Site, str]:
    """Sites of one name get as many of the folders above them as tell them apart."""
    namesakes, names = defaultdict(set), dict[Site, str]()
    for site in sites:
        namesakes[site[-1:]].add(site)
    for group in namesakes.values():
        for count in range(1, 2 + max(map(len, group))):
            names |= (named := {site: "/".join(site[-count:]) or "/" for site in group})
            if len(set(named.values())) == len(group):
                break
    return names


def site_levels(sources: list[AudioInput], level: Any) -> dict[str, int]:
    """For `set_site_levels`: the folders that were named, and sites that links lead to."""
    if level is None:
        return {}
    if type(level) is not int or level < 0:
        raise FoacError(f"site_level: should be a whole number from 0, but is {level!r}")
    levels, shallow = {}, []
    for source in sources:
        parts = source.audio.parent.relative_to(root := source.root or source.audio.parent).parts
        if len(parts) < level:
            shallow.append(source.name)
            continue
        real, site = root.resolve(), root.joinpath(*parts[:level]).resolve()
        folder, depth = (real, level) if site == real.joinpath(*parts[:level]) else (site, 0)
        levels[shown_name(folder.as_posix())] = depth
    if shallow and not levels:
        raise FoacError(f"{shallow[0]}: lies less deep than --site-level {level}. Lower that")
    warn_of(shallow, f"lie less deep than --site-level {level}, so their folders are their sites")
    return levels


def set_site_levels(store: Store, levels: dict[str, int]) -> None:
    for folder, level in sorted(levels.items()):
        store.run("DELETE FROM site_levels WHERE instr(folder, ?) = 1", f"{folder}/")
        store.put("site_levels", folder=folder, level=level)


def follow_moves(store: Store, before: dict[int, str]) -> None:
    """`before` has the recordings' paths before a scan.

    A folder that has moved keeps its site level, and the recordings whose audio was deleted.
    """
    now = paths_of(store)
    moves = {(_folder(before[n]), _folder(now[n])) for n in now if before.get(n, now[n]) != now[n]}
    if not (pairs := sorted((PurePosixPath(old), PurePosixPath(new)) for old, new in moves)):
        return
    for root, level in store.run("SELECT * FROM site_levels"):
        for old, new in pairs:
            depth = len(old.parts) - len(PurePosixPath(root).parts)
            if old.is_relative_to(root) and not os.path.isdir(as_path(root)):
                folder = str(PurePosixPath(*new.parts[: len(new.parts) - depth]))
                store.run("INSERT OR IGNORE INTO site_levels VALUES (?, ?)", folder, level)
    homes = defaultdict[PurePosixPath, list[PurePosixPath]](list)
    for number in before.keys() & now.keys():
        homes[site_folder(before[number])].append(site_folder(now[number]))
    gone = {
        old: _majority(new) for old, new in homes.items() if not os.path.isdir(as_path(str(old)))
    }
    for number, path in now.items():
        if (home := gone.get(old := site_folder(path))) and home != old:
            store.update(
                "recordings", number, path=str(home / PurePosixPath(path).relative_to(old))
            )


def inherit_corrections(store: Store) -> None:
    """Later recordings get the site and the shift of the clock that most in their folder have.

    In a new folder, such as another day's, they go by all in the site's folder.
    """
    if not store.one("SELECT 1 FROM recordings WHERE arrival NOT NULL"):
        return
    for arrival in ("moved", "new"):
        rows = store.run("SELECT * FROM recordings")
        sites = _sites(store, (_folder(row["path"]) for row in rows))
        votes = defaultdict[Any, list[tuple[Any, Any]]](list)
        for row in (row for row in rows if not row["arrival"]):
            shift_s = (
                row["given_clock_s"]
                and row["started_s"]
                and row["given_clock_s"] - row["started_s"]
            )
            shift_s = None if _is_unset(row["started_s"]) else shift_s and round(shift_s)
            for key in (folder := _folder(row["path"]), sites[folder]):
                votes[key].append((row["given_site"] or row["inherited_site"], shift_s))
        won = {key: list(map(_majority, zip(*own, strict=True))) for key, own in votes.items()}
        for row in (row for row in rows if row["arrival"] == arrival):
            usual = won.get(sites[folder := _folder(row["path"])], [row["inherited_site"], None])
            (site, shift_s), clock_s = won.get(folder, usual), row["given_clock_s"]
            if (
                arrival == "new"
                and shift_s
                and row["started_s"]
                and not _is_unset(row["started_s"])
            ):
                clock_s = clock_s or row["started_s"] + shift_s
            store.update(
                "recordings", row["id"], arrival=None, inherited_site=site, given_clock_s=clock_s
            )


def _majority(values: Iterable[Any]) -> Any:
    """The value that over half of them have, or None."""
    ((value, count),) = (counts := Counter(values)).most_common(1)
    return value if 2 * count > counts.total() else None


def warn_of_zones(table: pd.DataFrame) -> None:
    """`table` is from `recording_table`."""
    if len(zones := sorted(set(table.zone_s[table.time_zone.notna()]))) > 1:
        warn(
            f"the recorders keep several time zones ({', '.join(map(zone_text, zones))}), "
            f"so their times are all given in {table.time_zone.dropna().iloc[0]}"
        )
