"""The timeline: its spectrogram, rows, boxes and scores."""

import numpy as np
import pytest

from common import tone
from foac.audio import recordings
from foac.audio.recordings import ArrayRecording
from foac.monitoring.labels.events import Event
from foac.monitoring.survey.outputs import timeline
from foac.monitoring.survey.outputs.spectrogram import spectrogram


@pytest.fixture
def bat():
    """A call of 2 ms at 80 kHz, at 0.3 s of 0.4."""
    samples = np.zeros(153_600)
    samples[115_200:][:768] = tone(80_000, 0.002, 384_000)
    return ArrayRecording("bat", samples, 384_000)


def test_a_short_call_is_where_it_belongs_for_any_block_size(bat, monkeypatch):
    decibels, last_hz = spectrogram(bat, 0.4, 200, 100_000, 0.0005)
    row, column = np.unravel_index(decibels.argmax(), decibels.shape)
    assert row / (len(decibels) - 1) * last_hz == pytest.approx(80_000, abs=1_500)
    assert (column, decibels.shape[1]) == (150, 200)
    monkeypatch.setattr(recordings, "BLOCK_FRAMES", 1_001)
    assert np.allclose(spectrogram(bat, 0.4, 200, 100_000, 0.0005)[0][:, 150], decibels[:, 150])


def test_each_row_has_its_boxes_and_the_scores_that_fit(bat, monkeypatch):
    figures = []
    monkeypatch.setattr(timeline, "save_figure", lambda figure, *_: figures.append(figure))
    events = [Event(0.3, 0.302, name, x, (70e3, 90e3)) for name, x in {"_a": 0.5, "$": 0.9}.items()]
    timeline.draw_timeline(None, bat, events, (0, 8_000))
    (figure,) = figures
    assert [len(axes.collections[0].get_paths()) for axes in figure.axes] == [0, 0, 0, 2, 0]
    axes = figure.axes[3]
    assert axes.collections[0].get_paths()[0].get_extents().extents.tolist() == [0.3, 70, 0.302, 90]
    assert ([text.get_text() for text in axes.texts], axes.get_ylim()) == (["0.90"], (0, 108))
    assert [text.get_text() for text in figure.legends[0].get_texts()] == ["$", "_a"]


@pytest.mark.parametrize("events", [[], [Event(0, 0.01, f"$\\x{n}$", 1) for n in range(50)]])
@pytest.mark.parametrize("samples", [np.zeros(16_000), np.ones(10)])
def test_odd_recordings_are_drawn(tmp_path, samples, events):
    recording = ArrayRecording("a", samples, 16_000)
    timeline.draw_timeline(path := tmp_path / "a", recording, events, (0, 8_000))
    assert path.read_bytes().startswith(b"\x89PNG")
