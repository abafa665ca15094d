"""Detection histories for occupancy models: a row for each site, a column for each occasion."""

import numpy as np
import pandas as pd

from foac.core.delimited import join_csv
from foac.core.escaping import inert
from foac.monitoring.survey.summary.counts import UNDATED

CONFIRMED, WAITING, ABSENT, UNSURVEYED = "confirmed", "waiting", "absent", "unsurveyed"
# How each kind of table writes a cell. Any other is NA.
OCCUPANCY = {CONFIRMED: "1", ABSENT: "0"}
FALSE_POSITIVES = {CONFIRMED: "2", WAITING: "1", ABSENT: "0"}
UNCHECKED = {CONFIRMED: "1", WAITING: "1", ABSENT: "0"}


def cells_of(counts: pd.DataFrame) -> pd.DataFrame:
    """The counts with what is `known` of each. Undated audio is an occasion only if all is."""
    counts = counts[(counts.period != UNDATED) | (counts.period == UNDATED).all()]
    return with_known(counts)


def with_known(counts: pd.DataFrame) -> pd.DataFrame:
    conditions = counts.confirmed > 0, counts.seconds_scanned == 0, counts.unheard > 0
    return counts.assign(known=np.select(conditions, [CONFIRMED, UNSURVEYED, WAITING], ABSENT))


def history(cells: pd.DataFrame, sites: list[str], label: str, coding: dict[str, str]) -> str:
    """One class's CSV. Those of all classes have the same rows and columns."""
    own, occasions = cells[cells.label == label], sorted(set(cells.period))
    known = dict(zip(zip(own.site, own.period, strict=True), own.known, strict=True))
    rows = (
        [inert(s), *(coding.get(known.get((s, o), ""), "NA") for o in occasions)] for s in sites
    )
    return join_csv([["site", *occasions], *rows])
