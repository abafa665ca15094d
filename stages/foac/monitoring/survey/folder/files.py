"""A scan folder's table of recordings: where and when each was made, and whether it was scanned."""

import os
from collections import defaultdict
from collections.abc import Collection, Iterable
from datetime import datetime
from pathlib import Path, PurePath
from typing import Any

import pandas as pd

from foac.audio.inputs import AudioInput
from foac.core.errors import FoacError
from foac.core.names import as_path, clean_name, shown_name
from foac.core.progress import warn
from foac.core.storage.ledger import owned
from foac.core.tables import csv_text
from foac.monitoring.labels.own_tables import read_columns
from foac.monitoring.survey.folder.index import EVENTS_FILE, Index

COLUMNS = ["file", "site", "clock_time", "seconds", "status", "events"]
OK, TOP, FAILED = "ok", "top only", "failed"  # a failure's status goes on with its cause

Row = dict[str, Any]


def files_path(table: Path) -> Path:
    name = "files.csv" if table.name == EVENTS_FILE else f"{table.stem}.files.csv"
    return table.with_name(name)


def read_files(path: Path) -> pd.DataFrame:
    """Its index says where each row is. A clock time is as written, whatever its time zone."""
    table = read_columns(path, COLUMNS, ["seconds", "events"])
    table["status"] = [s.lower() if s.lower() in (OK, TOP) else s for s in table.status]
    clocks = [_clock(cell, str(where)) for where, cell in table.clock_time.items()]
    for where, row in table.iterrows():
        if row.status not in (OK, TOP) and not row.status.lower().startswith(FAILED):
            raise FoacError(f"{where}: `status` should be {OK}, {TOP} or {FAILED}")
        if row.status in (OK, TOP) and not 0 <= row.seconds < 1e8:
            raise FoacError(f"{where}: `seconds` should be the recording's length")
    for where, name in table.file[table.file.duplicated()].items():
        raise FoacError(f"{where}: {name} is listed twice")
    return table.assign(clock_time=pd.to_datetime(clocks))


def _clock(cell: str, where: str) -> datetime | None:
    if cell in ("", "NA"):
        return None
    try:
        if (
            1900 < (clock := datetime.fromisoformat(cell.replace("/", "-"))).year < 2200
            and len(cell) > 10
        ):
            return clock.replace(tzinfo=None)
    except ValueError:
        pass
    raise FoacError(f"{where}: `clock_time` should be like 2024-05-01T05:30:00, but is {cell!r}")


def row_of(
    source: AudioInput, name: str, status: str, seconds: float | None, events: int | None
) -> Row:
    """Its site is left to `update_files`."""
    start = source.metadata().started_at
    values = name.strip(), "", start and start.replace(tzinfo=None), seconds, status, events
    return dict(zip(COLUMNS, values, strict=True))


def update_files(
    path: Path,
    rows: list[Row],
    index: Index,
    other_audio: Collection[str],
    new_clocks: Collection[str],
) -> None:
    """Adds the rows, in place of their recordings' earlier ones. `index` has them already.

    A site or a time that the user has put in stays, unless the name now has `other_audio`.
    Those in `new_clocks` were read with a new pattern, which gives their time.
    """
    try:
        old = read_files(path).to_dict("records") if os.path.lexists(path) else []
    except FoacError as error:
        warn(f"{error}. So it is left alone, without this scan. Mend or rename it, and scan again")
        return
    merged = _merged([*old, *rows], index, other_audio, new_clocks)
    paths = {name: entry.recording for name, entry in index.entries.items()}
    folders = [PurePath(paths.get(row["file"]) or _full_path(row["file"])).parent for row in merged]
    sites = site_names(folders)
    for row, folder in zip(merged, folders, strict=True):
        if row["site"] in ("", *(_last(folder, n + 1) for n in range(len(folder.parts)))):
            row["site"] = sites[folder]
    table = pd.DataFrame(merged, columns=COLUMNS).astype({"seconds": float, "events": float})
    table = table.assign(
        clock_time=pd.to_datetime(table.clock_time), events=table.events.round().astype("Int64")
    )
    with owned(path, is_merged=True) as draft:
        draft.write_bytes(csv_text(table).encode())


def _merged(
    rows: list[Row], index: Index, other_audio: Collection[str], new_clocks: Collection[str]
) -> list[Row]:
    """One for each recording, under its current name."""
    names, merged = index.current_names(), dict[str, Row]()
    names |= {entry.recording: name for name, entry in index.entries.items()}
    for row in rows:
        name = names.get(row["file"]) or names.get(_full_path(row["file"])) or row["file"]
        earlier = merged.get(name, {})
        if earlier.get("status") in (OK, TOP) and row["status"] not in (OK, TOP):
            continue  # the table of events keeps its rows too
        kept = [] if name in other_audio else ["site", *["clock_time"] * (name not in new_clocks)]
        merged[name] = row | {"file": name}
        merged[name] |= {key: earlier[key] for key in kept if pd.notna(earlier.get(key))}
    return list(merged.values())


def site_names(folders: Iterable[PurePath]) -> dict[PurePath, str]:
    """Each folder's name. Folders of one name get as many of their parents as tell them apart."""
    namesakes, sites = defaultdict(set), dict[PurePath, str]()
    for folder in folders:
        namesakes[_last(folder, 1)].add(folder)
    for group in namesakes.values():
        for count in range(1, max(len(folder.parts) for folder in group) + 1):
            sites |= (named := {folder: _last(folder, count) for folder in group})
            if len(set(named.values())) == len(group):
                break
    return sites


def _last(folder: PurePath, count: int) -> str:
    return clean_name(PurePath(*folder.parts[-count:]).as_posix())


def _full_path(name: str) -> str:
    return shown_name((path := as_path(name)).parent.resolve() / path.name)
