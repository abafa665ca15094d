"""Which of its events a scan lists: all or the highest, and one by one or as bouts."""

from typing import Any

import numpy as np
import pandas as pd
from pydantic import Field

from foac.audio.inputs import AudioInput
from foac.core.settings import Settings, parse
from foac.monitoring.detector.events.joining import joined
from foac.monitoring.labels.events import COUNT_COLUMN, Event
from foac.monitoring.labels.writing import event_table
from foac.monitoring.survey.scanning.ranking import highest


class Listing(Settings):
    top: int | None = Field(default=None, ge=1)  # events of each class, over the whole scan
    gap: float | None = Field(default=None, ge=0)  # the longest pause within a bout, in seconds

    def choose(self, recordings: list[list[Event]]) -> list[list[Event]]:
        """From each recording's events, those to list."""
        if self.top is not None:
            recordings = highest(recordings, self.top)
        return recordings if self.gap is None else [joined(e, self.gap) for e in recordings]

    def table(
        self, sources: list[AudioInput], chosen: list[list[Event]], real_speed: bool
    ) -> pd.DataFrame:
        """In order of file and time, or with `top` of score."""
        table = event_table(list(zip(sources, chosen, strict=True)), real_speed)
        if self.gap is not None:
            table[COUNT_COLUMN] = np.array([e.count for events in chosen for e in events], int)
        if self.top is not None:
            table = table.sort_values("score", ascending=False, kind="stable", ignore_index=True)
        return table


def parse_listing(top: Any, gap: Any) -> Listing:
    top, gap = (value.item() if isinstance(value, np.generic) else value for value in (top, gap))
    return parse(Listing, {"top": top, "gap": gap}, "")
