"""The part of a survey to which a view is narrowed."""

from datetime import date
from typing import Any, Literal

import numpy as np
import pandas as pd
from pydantic import BaseModel

from foac.monitoring.survey.store.sounds import lapses_s
from foac.monitoring.survey.summary.counts import PERIODS, UNDATED, WHOLE

_EPOCH = date(1970, 1, 1)


class Scope(BaseModel):
    site: str | None = None
    recording: int | None = None
    since: date | None = None  # the first and the last day, or night
    until: date | None = None
    undated: bool = False  # only what has no clock time
    by: Literal["survey", "day", "night"] = "survey"  # a cell of the board

    @property
    def period(self) -> str:
        return "day" if self.by == WHOLE else self.by

    @property
    def has_dates(self) -> bool:
        return bool(self.since or self.until or self.undated)

    def days_of(self, clock_s: Any) -> Any:
        """Since 1970, or NaN."""
        length_s, origin_s, _ = PERIODS[self.period]
        return (clock_s - origin_s) // length_s

    def places(self, recordings: pd.DataFrame) -> pd.DataFrame:
        """Of the rows of `recording_table`, those at its site, whatever their times."""
        if self.site is not None:
            recordings = recordings[recordings.site == self.site]
        return recordings if self.recording is None else recordings.filter([self.recording], axis=0)

    def recordings(self, recordings: pd.DataFrame) -> pd.DataFrame:
        """Those of which any part lies in it."""
        own = self.places(recordings)
        ends_s = own.clock_s + (own.seconds.fillna(0) - 1e-3).clip(lower=0)
        return own[self._reaches(self.days_of(own.clock_s), self.days_of(ends_s))]

    def has_periods(self, periods: pd.Series) -> Any:
        """Of `count`'s."""
        days = (pd.to_datetime(periods.mask(periods == UNDATED)) - pd.Timestamp(_EPOCH)).dt.days
        return self._reaches(days, days)

    def cells(self, recordings: pd.DataFrame, sounds: np.ndarray, real_speed: bool) -> np.ndarray:
        """For each sound a number that stands for its cell of the board, or -1 if it is outside."""
        own = self.places(recordings)
        rows, cells = own.index.get_indexer(sounds["recording"]), np.full(len(sounds), -1)
        is_there = rows >= 0
        sites = pd.factorize(own.site)[0][rows[is_there]]
        if self.has_dates or self.by != WHOLE:
            own = own[["clock_s", "slowed", "seconds"]].iloc[rows[is_there]]
            lapse_s = lapses_s(own, sounds["start_s"][is_there], real_speed)
            days = self.days_of(own.clock_s + lapse_s).to_numpy()
            periods = np.nan_to_num(days + 100_000).astype(int) * (self.by != WHOLE)
            sites = np.where(self._reaches(days, days), sites * 1_000_000 + periods, -1)
        cells[is_there] = sites
        return cells

    def _reaches(self, first_days: Any, last_days: Any) -> Any:
        is_inside = np.isnan(first_days) | (not self.undated)
        if self.since:
            is_inside &= last_days >= (self.since - _EPOCH).days
        if self.until:
            is_inside &= first_days <= (self.until - _EPOCH).days
        return is_inside
