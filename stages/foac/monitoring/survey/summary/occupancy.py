"""Detection histories for occupancy models: a row for each site, a column for each occasion."""

from collections.abc import Iterator

import pandas as pd

from foac.core.delimited import join_csv
from foac.core.escaping import inert


def histories(counts: pd.DataFrame) -> Iterator[tuple[str, str]]:
    """Each class's CSV: 1 where it was detected, 0 where not, and NA where nothing was scanned."""
    sites, occasions = sorted(set(counts.site)), sorted(set(counts.period))
    for label, own in counts.groupby("label"):
        own = own[(own.seconds_scanned > 0) | (own.events > 0)]
        seen = {(row.site, row.period): str(min(1, row.events)) for row in own.itertuples()}
        rows = ([inert(site), *(seen.get((site, o), "NA") for o in occasions)] for site in sites)
        yield str(label), join_csv([["site", *occasions], *rows])
