"""Lets what the user has corrected in a folder hold for its later recordings."""

from collections import defaultdict
from typing import Any

from foac.monitoring.survey.store.database import Store
from foac.monitoring.survey.store.recording_table import is_unset_s
from foac.monitoring.survey.store.sites import folder_of, majority, sites_of


def inherit_corrections(store: Store) -> None:
    """A recording that has arrived gets the site that most in its folder have been given.

    A new one gets their shift of the clock too. Moved ones go first, so that they count for those.
    """
    for arrival in ("moved", "new"):
        if not store.one("SELECT 1 FROM recordings WHERE arrival = ?", arrival):
            continue
        rows = store.run("SELECT * FROM recordings")
        sites = sites_of(store, (folder_of(row["path"]) for row in rows))
        votes = defaultdict[Any, list[tuple[Any, Any]]](list)
        for row in (row for row in rows if not row["arrival"]):
            for key in (folder := folder_of(row["path"]), sites[folder]):
                votes[key].append((row["given_site"] or row["inherited_site"], _shift_s(row)))
        won = {key: list(map(majority, zip(*own, strict=True))) for key, own in votes.items()}
        for row in (row for row in rows if row["arrival"] == arrival):
            # In a new folder, such as another day's, it goes by all at its site.
            at_site = won.get(
                sites[folder := folder_of(row["path"])], [row["inherited_site"], None]
            )
            site, shift_s = won.get(folder, at_site)
            values = {"arrival": None, "inherited_site": site}
            if arrival == "new" and shift_s and _has_clock(row) and not row["given_clock_s"]:
                values["given_clock_s"] = row["started_s"] + shift_s
            store.update("recordings", row["id"], **values)


def _has_clock(row: Any) -> bool:
    return row["started_s"] is not None and not is_unset_s(row["started_s"])


def _shift_s(row: Any) -> int | None:
    is_shifted = row["given_clock_s"] is not None and _has_clock(row)
    return round(row["given_clock_s"] - row["started_s"]) if is_shifted else None
