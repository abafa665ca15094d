"""The pictures and sounds of a recording's spans."""

import io
import tracemalloc

import numpy as np
import pytest
import soundfile
from matplotlib.image import imread

from common import tone, write
from enrolling import noise
from foac import FoacError
from foac.audio.inputs import file_input
from foac.audio.recordings import FileRecording
from foac.monitoring.review import viewer
from recorders import encode, patch

RATE_HZ = 8_000


def bright(path, span, top_hz=4_000, is_fine=False):
    """The frequency of the brightest row, and the times between which it is bright."""
    content = viewer.picture(
        FileRecording(path), span, top_hz, 800, (lambda: True) if is_fine else None
    )
    light = imread(io.BytesIO(content), "jpeg")[::-1].sum(axis=2, dtype=float)
    row = light.mean(axis=1).argmax()
    columns = np.flatnonzero(light[row] > 0.85 * light[row].max())[[0, -1]] + [0, 1]
    return (row + 0.5) / len(light) * top_hz, span[0] + columns / light.shape[1] * np.ptp(span)


@pytest.fixture(scope="module", params=["a.flac", "a.wav", "a.mp3", "unfinished.wav"])
def long_file(request, tmp_path_factory):
    """Twenty minutes, with a tone from 700 to 800 s."""
    samples, path = noise(600), tmp_path_factory.mktemp("long") / request.param
    samples[700 * RATE_HZ :][: 100 * RATE_HZ] += tone(1_500, 100, RATE_HZ)
    encode(path, samples, "mp3", RATE_HZ) if path.suffix == ".mp3" else write(
        path, samples, RATE_HZ
    )
    if "unfinished" in path.name:
        patch(path, 4, bytes(4)), patch(path, 40, bytes(4))
    return path


@pytest.mark.parametrize(
    ("span", "within_s"), [((695, 705), 0.2), ((600, 900), 1), ((0, 1_200), 11)]
)
def test_a_sound_is_drawn_where_it_is_at_any_zoom(long_file, span, within_s):
    hz, times_s = bright(long_file, span)
    assert hz == pytest.approx(1_500, abs=20)
    assert times_s == pytest.approx([700, min(800, span[1])], abs=within_s)
    assert viewer.seconds_of(file_input(long_file), False) == pytest.approx(1_200, abs=0.3)


def test_the_finer_picture_has_a_sound_that_glimpses_would_miss(tmp_path):
    samples = noise(600)
    samples[333 * RATE_HZ :][:RATE_HZ] += tone(1_500, 1, RATE_HZ)
    path = write(tmp_path / "a.wav", samples, RATE_HZ)
    assert bright(path, (0, 1_200), is_fine=True)[1] == pytest.approx([333, 334], abs=1.6)


def test_a_finer_picture_that_is_no_longer_wanted_is_given_up(long_file):
    with pytest.raises(FoacError, match="moved on"):
        viewer.picture(
            FileRecording(long_file), (0, 1_200), 4_000, 800, iter([True, False]).__next__
        )


def test_a_view_of_it_all_does_not_read_it_all(long_file):
    tracemalloc.start()
    viewer.picture(FileRecording(long_file), (0, 1_200), 4_000, 800)
    most_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert most_bytes < 4 * 1_200 * RATE_HZ / 3


def test_a_short_view_of_ultrasound_has_its_frequencies_in_place(tmp_path):
    path = write(tmp_path / "a.wav", tone(45_000, 0.1, 384_000), 384_000)
    assert bright(path, (0.05, 0.06), 100_000)[0] == pytest.approx(45_000, abs=4_000)


def test_a_span_is_played_slower_in_pieces_of_half_a_minute(page_on_card):
    query = {"start_s": 1.9, "end_s": 20, "slow": 10}
    content = page_on_card.client.get("/api/recordings/1/sound.wav", params=query).content
    samples, rate_hz = soundfile.read(io.BytesIO(content))
    loud_s = np.flatnonzero(np.abs(samples) > 0.3)[[0, -1]] / rate_hz
    assert len(samples) / rate_hz == pytest.approx(30, abs=0.01) and loud_s == pytest.approx(
        [1, 3], abs=0.25
    )
