"""A constant or drifting offset is no sound."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import foac
from common import tone, write
from enrolling import FRAME_S, noise, recording
from foac.audio.decode import read_audio
from foac.audio.offset import without_offset

TIME_S = np.arange(96_000) / 16_000
OFFSETS = {
    "constant": -0.0096 + 0 * TIME_S,
    "large": 0.4 + 0 * TIME_S,
    "ramp": 0.05 * (TIME_S - 3),
    "settling": 0.3 * np.exp(-TIME_S),
    "wandering": 0.05 * np.sin(TIME_S),
}


def centred(samples, block=10**9):
    blocks = [samples[i : i + block].astype(np.float32) for i in range(0, len(samples), block)]
    return np.concatenate(list(without_offset(blocks, 800)))


@pytest.mark.parametrize("name", OFFSETS)
def test_an_offset_changes_no_event(tones, name):
    classifier = foac.load(tones)
    audio = 0.02 * recording(6, [(1.5, 440), (4.5, 1_500)])
    plain, shifted = (classifier.scan(x, 16_000) for x in (audio, audio + OFFSETS[name]))
    assert list(shifted.label) == list(plain.label) == ["low", "high"]
    assert list(shifted.start_s) == pytest.approx([1.5, 4.5], abs=FRAME_S)
    assert list(shifted.score) == pytest.approx(list(plain.score), abs=0.05)


def test_audio_with_no_offset_is_untouched():
    for audio in (noise(6), np.r_[np.zeros(20_000), tone(), np.zeros(20_123)], tone(30) + noise(1)):
        np.testing.assert_allclose(centred(audio), audio, rtol=0, atol=1e-6)
        assert not centred(audio)[audio == 0].any()


def test_silence_at_any_level_is_digital_silence():
    result = centred(np.r_[np.zeros(20_123), tone(), np.zeros(20_123)] + 0.1)
    assert not result[:20_123].any() and not result[-20_123:].any()
    assert result[20_123:-20_123] == pytest.approx(tone(), abs=2e-3)


def test_a_short_clip_at_another_rate_gets_no_click(tmp_path):
    clip = 0.01 * tone(2_000, 0.1, 48_000)
    plain, shifted = (
        read_audio(write(tmp_path / "a.wav", clip + offset, 48_000, subtype="FLOAT"), 16_000)
        for offset in (0, 0.3)
    )
    assert shifted.samples == pytest.approx(plain.samples, abs=1e-5)


@given(st.integers(500, 50_000), st.integers(1, 96_000))
def test_the_blocks_make_no_difference(block, length):
    audio = (noise(6) + OFFSETS["wandering"])[:length]
    np.testing.assert_allclose(centred(audio, block), centred(audio), rtol=0, atol=1e-7)
