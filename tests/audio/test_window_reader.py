"""Cutting a recording into windows."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from common import tone
from enrolling import noise, recording
from foac.audio import recordings
from foac.audio.windows.reader import WindowReader
from foac.audio.windows.settings import WindowSettings


def windows_of(samples, **settings):
    audio = recordings.ArrayRecording("x", samples, 16_000)
    return list(WindowReader(audio, WindowSettings(seconds=1, **settings)).windows())


def test_two_milliseconds_past_a_window_add_none():
    assert [window.start for window in windows_of(np.r_[tone(), np.zeros(32)])] == [0]


@given(st.integers(400, 70_000), st.sampled_from([None, 0.25, 0.7]))
def test_windows_cover_a_recording_and_never_repeat(count, hop_s):
    starts = [window.start for window in windows_of(noise(5)[:count], hop_s=hop_s)]
    assert starts[0] == 0 and all(0 < step <= 16_000 for step in np.diff(starts))
    assert count - 400 < starts[-1] + 16_000 < max(count, 16_000) + 160


def test_a_sound_across_two_windows_gets_one_of_its_own():
    assert [window.start for window in windows_of(recording(3, [(0.4, 440)]))] == [
        0,
        6_400,
        16_000,
        32_000,
    ]
