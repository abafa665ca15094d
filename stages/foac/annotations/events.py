"""An event in a recording, and the table of a scan's events."""

from dataclasses import dataclass
from datetime import timedelta

import pandas as pd

from foac.audio.inputs import AudioInput
from foac.audio.metadata import started_at


@dataclass
class Event:
    start_s: float
    end_s: float
    label: str
    score: float


def event_table(found: list[tuple[AudioInput, list[Event]]]) -> pd.DataFrame:
    rows = [
        (source.name, e.start_s, e.end_s, e.label, e.score)
        for source, events in found
        for e in events
    ]
    table = pd.DataFrame(rows, columns=["file", "start_s", "end_s", "label", "score"])
    table = table.astype(dict.fromkeys(["start_s", "end_s", "score"], float))
    clocks = {source.name: started_at(source.name) for source, _ in found}
    if any(clocks.values()):
        starts = [(clocks[row.file], timedelta(seconds=row.start_s)) for row in table.itertuples()]
        table["clock_time"] = pd.to_datetime([clock and clock + lapse for clock, lapse in starts])
    return table
