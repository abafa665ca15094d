"""Which site each folder of recordings belongs to."""

import os
from collections import Counter, defaultdict
from collections.abc import Iterable
from pathlib import PurePosixPath
from typing import Any

from foac.audio.inputs import AudioInput
from foac.audio.site_folders import site_folder, site_folders
from foac.core.errors import FoacError
from foac.core.names import as_path, clean_name, shown_name
from foac.core.progress import warn_of
from foac.monitoring.survey.store.database import Store
from foac.monitoring.survey.store.recordings import paths_of

Site = tuple[str, ...]  # its folder's name, after those above it


def folder_of(path: str) -> str:
    return path.rpartition("/")[0] or "/"


def sites_of(store: Store, folders: Iterable[str]) -> dict[str, Site]:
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


def follow_moves(store: Store) -> None:
    """A folder that has moved keeps its site level, and the recordings whose audio was deleted."""
    now = paths_of(store)
    sql = "SELECT id, coalesce(moved_from, path) FROM recordings"
    before = dict(map(tuple, store.run(sql)))
    store.run("UPDATE recordings SET moved_from = NULL WHERE moved_from NOT NULL")
    moves = {(folder_of(before[n]), folder_of(now[n])) for n in now if before[n] != now[n]}
    if not (pairs := sorted((PurePosixPath(old), PurePosixPath(new)) for old, new in moves)):
        return
    for root, level in store.run("SELECT * FROM site_levels"):
        for old, new in pairs:
            depth = len(old.parts) - len(PurePosixPath(root).parts)
            if old.is_relative_to(root) and not os.path.isdir(as_path(root)):
                folder = str(PurePosixPath(*new.parts[: len(new.parts) - depth]))
                store.run("INSERT OR IGNORE INTO site_levels VALUES (?, ?)", folder, level)
    homes = defaultdict[PurePosixPath, list[PurePosixPath]](list)
    for number in now:
        homes[site_folder(before[number])].append(site_folder(now[number]))
    gone = {
        old: majority(new) for old, new in homes.items() if not os.path.isdir(as_path(str(old)))
    }
    for number, path in now.items():
        if (home := gone.get(old := site_folder(path))) and home != old:
            store.update(
                "recordings", number, path=str(home / PurePosixPath(path).relative_to(old))
            )


def majority(values: Iterable[Any]) -> Any:
    """The value that over half of them have, or None."""
    ((value, count),) = (counts := Counter(values)).most_common(1)
    return value if 2 * count > counts.total() else None
