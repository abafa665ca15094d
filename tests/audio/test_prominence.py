"""How far a window stands out from those around it."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from foac.audio.prominence import with_prominence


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
