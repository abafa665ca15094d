"""What a reader must know of the recordings behind a survey's counts."""

import pandas as pd

from foac.monitoring.survey.store.recording_table import LEFT_OUT, REPLACED, TOP
from foac.monitoring.survey.store.recordings import DEAD, FAILED, WAITING
from foac.monitoring.survey.summary.counts import Survey

_STATUSES = {
    FAILED: "could not be read, so they count as not surveyed",
    DEAD: "hold no sound, as from a dead microphone, so they count as not surveyed",
    WAITING: "have not been scanned yet, so they count as not surveyed",
    LEFT_OUT: "are left out in files.csv",
    REPLACED: "have lost their files to other audio, so they no longer count",
    TOP: "were scanned with --top, so only what is confirmed in them counts",
}
_OVERLAP_S = 1.0  # names give whole seconds


def caveats(survey: Survey) -> dict[str, list[str]]:
    """Each ends a sentence that starts with "these recordings", and has their names."""
    table, searches = survey.recordings, survey.searches
    counted, names = table[table.is_counted], table["name"]
    found = {what: names[table.status.str.startswith(status)] for status, what in _STATUSES.items()}
    undated = "have no clock time, so they belong to no hour, day or night"
    found |= {
        undated: counted["name"][counted.clock_s.isna() & ~counted.is_unset],
        f"were made with a clock that was never set, and {undated}": counted["name"][
            counted.clock_s.isna() & counted.is_unset
        ],
        "are dead in parts, which count as not surveyed": counted["name"][
            counted.dead.map(bool).astype(bool)
        ],
        "cover a time that another of their site covers too, and both count": _overlapping(counted),
    }
    for label, own in searches.groupby("label"):
        found |= {
            f"have too low a sample rate for {label}, so it was not surveyed in them": names[
                own.recording[~own.is_in_band]
            ],
            f"were not searched for {label}": counted["name"][~counted.index.isin(own.recording)],
            f"were searched for {label} by an earlier detector, and should be scanned again": names[
                own.recording[~own.is_current]
            ],
        }
    return {what: list(own) for what, own in found.items() if len(own)}


def _overlapping(table: pd.DataFrame) -> pd.Series:
    """As an MP3 copy does, whose samples are others."""
    table = table.dropna(subset="clock_s").sort_values("clock_s", kind="stable")
    ends_s = (table.clock_s + table.seconds).groupby(table.site).cummax()
    shared_s = ends_s.groupby(table.site).shift() - table.clock_s
    return table["name"][shared_s > (table.seconds / 2).clip(upper=_OVERLAP_S)]
