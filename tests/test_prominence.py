"""Windows that stand out, and the handicap of those that don't."""

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

import foac
from enrolling import noise, take
from foac.classifier.prominence import handicaps_of, with_prominence
from helpers import tone


def prominences(levels, starts=None, alone=-1):
    starts = range(len(levels)) if starts is None else starts
    windows = [(start, level, None) for start, level in zip(starts, levels, strict=True)]
    return [value for _, value in with_prominence(windows, 1, alone)]


def test_a_rise_counts_from_2_to_8_decibels_above_the_median():
    assert prominences([0, 0, 2, 0, 5, 0, 30, 0, -9]) == [0, 0, 0, 0, 0.5, 0, 1, 0, 0]
    assert prominences([0, 0, 30, 0]) == [-1] * 4


def test_a_lasting_change_of_level_does_not_stand_out():
    assert not any(prominences([0] * 20 + [30] * 20))


@given(st.lists(st.tuples(st.integers(1, 4), st.floats(-20, 20)), min_size=1, max_size=40))
def test_the_stream_gives_what_the_whole_recording_would(steps):
    gaps, levels = map(np.array, zip(*steps, strict=True))
    near = np.abs(gaps.cumsum() - gaps.cumsum()[:, None]) <= 6
    expected = [
        np.clip((level - np.median(levels[row]) - 2) / 6, 0, 1) if row.sum() >= 5 else -1
        for level, row in zip(levels, near, strict=True)
    ]
    assert prominences(levels, gaps.cumsum()) == pytest.approx(expected)


def test_handicaps_come_from_steady_windows_alone():
    scores = torch.tensor([[0.7, 0.3, -0.5]] * 5 + [[1.0, 1.0, 1.0]] * 5)
    prominence = torch.tensor([0.0] * 5 + [1.0] * 5)
    assert handicaps_of(scores, prominence, 0.2).tolist() == pytest.approx([0.5, 0.3, 0])
    assert not handicaps_of(scores, torch.ones(10), 0.2).any()


def test_a_sound_like_the_background_is_found_where_it_stands_out(small_encoder, tmp_path):
    def drones(count, seed):
        """A second each, at one level. One in eight is much like `low`."""
        pitches = np.random.default_rng(seed).uniform(2_500, 7_000, count)
        pitches[::8] = 440
        return [0.05 * (tone(hz) + noise(1, seed + n)) for n, hz in enumerate(pitches)]

    examples = {"low": [take(440, n) for n in range(5)], "high": [take(1_500, n) for n in range(5)]}
    options = {"sample_rate": 16_000, "encoder": small_encoder, "false_alarms": 40}
    foac.enroll(examples, background=np.concatenate(drones(96, 0)), **options).save(tmp_path / "c")
    classifier, night = foac.load(tmp_path / "c"), drones(40, 100)
    assert "where nothing stands out" in classifier.info()
    assert classifier.scan(np.concatenate(night), 16_000).empty
    night[16] *= 10  # the encoder hears no difference
    (event,) = classifier.scan(np.concatenate(night), 16_000).itertuples()
    assert (event.label, event.start_s, event.end_s) == ("low", 16, 17)

    # Clips say nothing about how far such sounds rise.
    assert "stands out" not in foac.enroll(examples, background=drones(24, 0), **options).info()
