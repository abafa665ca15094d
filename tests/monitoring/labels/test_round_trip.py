"""Any table of events survives writing and reading, in each format."""

import unicodedata
from pathlib import Path

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from foac.audio.inputs import AudioInput
from foac.core.names import clean_name
from foac.core.tables import csv_text
from foac.monitoring.labels.events import Event
from foac.monitoring.labels.reading import read_selections
from foac.monitoring.labels.writing import audacity_text, event_table, raven_text

ODD = st.sampled_from([*"'\"=+-@,;|\\ 1.", "NA", "start", "end", "Begin Time (s)", "\ufeff", "犬"])
TEXT = st.text() | st.lists(ODD, max_size=6).map("".join)
LABELS = TEXT.map(clean_name).filter(
    lambda name: name and not {"Cc", "Cs"} & set(map(unicodedata.category, name))
)
MICROSECONDS = st.integers(0, 10**12).map(lambda count: count / 1e6)
EVENTS = st.lists(
    st.builds(
        lambda times, label, score: Event(min(times), max(times), label, score),
        st.tuples(MICROSECONDS, MICROSECONDS),
        LABELS,
        st.floats(-1, 1),
    ),
    max_size=6,
)
FILES = (TEXT | st.text("\r\n\t a")).map(lambda name: name.replace("\0", "") + ".wav")
WRITERS = {
    "events.csv": lambda events, name: csv_text(event_table([(AudioInput(name, None), events)])),
    "raven.txt": lambda events, name: raven_text(events, Path(name), (300, 4_000)),
    "audacity.txt": lambda events, _: audacity_text(events),
}


@pytest.mark.parametrize("form", WRITERS)
@settings(max_examples=300)
@given(EVENTS, FILES)
@example(
    [Event(0, 1, label, 0.5) for label in ["-3dB", "'-3dB", '"a"', "'\"a", "start,end"]], "=.wav"
)
def test_any_events_read_back(tmp_path_factory, form, events, name):
    (path := tmp_path_factory.getbasetemp() / form).write_bytes(
        WRITERS[form](events, name).encode()
    )
    found = read_selections(path)
    assert [(s.start_s, s.end_s, s.label) for s in found] == [
        (e.start_s, e.end_s, e.label) for e in events
    ]
    expected = {"events.csv": name, "raven.txt": str(Path(name).absolute()), "audacity.txt": ""}
    assert all(clean_name(s.recording) == clean_name(expected[form]) for s in found)
    assert all(s.band_hz == ((300, 4_000) if "raven" in form else None) for s in found)
