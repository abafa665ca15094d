"""Files as people really have them, and the front end."""

import numpy as np
import pytest
import torch

from common import tone, write, write_m4a
from foac.audio.decode import read_audio
from foac.audio.logmel import FrontEnd, LogMel
from foac.audio.recordings import AudioError
from foac.audio.windows.filters import loudest_window


def read(path):
    return read_audio(path, 16_000)


def pitch_hz(samples):
    return np.abs(np.fft.rfft(samples)).argmax() * 16_000 / len(samples)


@pytest.mark.parametrize(
    ("container", "subtype", "error"),
    [
        ("WAV", "PCM_24", 1e-4),
        ("WAVEX", "PCM_24", 1e-4),
        ("WAV", "FLOAT", 1e-4),
        ("RF64", "PCM_16", 1e-4),
        ("WAV", "PCM_U8", 0.008),
        ("WAV", "ULAW", 0.016),
    ],
)
def test_kinds_of_wav(tmp_path, container, subtype, error):
    result = read(write(tmp_path / "a.wav", format=container, subtype=subtype))
    assert np.abs(result.samples - tone()).max() <= error
    assert result.notes == ()


@pytest.mark.parametrize("rate", [8_000, 44_100, 48_000])
def test_other_rates(tmp_path, rate):
    result = read(write(tmp_path / "a.wav", tone(rate=rate), rate))
    assert np.abs(result.samples - tone())[200:-200].max() < 1e-3
    assert ("empty above 4000 Hz" in "".join(result.notes)) == (rate == 8_000)


def test_anti_phase_stereo_uses_one_channel(tmp_path):
    left = (tone() * 32767).astype(np.int16)
    result = read(write(tmp_path / "a.wav", np.stack([left, -left], 1)))
    assert np.abs(result.samples - tone()).max() < 1e-4
    assert "channel 1 is used alone" in result.notes[0]


@pytest.mark.parametrize("channels", [2, 8])
def test_one_live_channel_is_heard(tmp_path, channels):
    frames = np.zeros((16_000, channels))
    frames[:, -1] = tone()
    result = read(write(tmp_path / "a.wav", frames))
    assert np.abs(result.samples - tone() / channels).max() < 1e-4


@pytest.mark.parametrize(
    "edits", [{40: b"\0" * 4}, {4: b"\xff" * 4, 40: b"\xff" * 4}, {4: b"\0" * 4, 40: b"\0" * 4}]
)
def test_unfinished_header_is_recovered_and_the_file_untouched(tmp_path, edits):
    path = write(tmp_path / "a.wav")
    data = bytearray(path.read_bytes())
    for offset, value in edits.items():
        data[offset : offset + 4] = value
    path.write_bytes(data)
    result = read(path)
    assert np.abs(result.samples - tone()).max() < 1e-4
    assert "never finished" in result.notes[0]
    assert path.read_bytes() == data


def test_cut_off_copy_is_used_with_a_warning(tmp_path):
    path = write(tmp_path / "a.wav")
    path.write_bytes(path.read_bytes()[:16_044])
    result = read(path)
    assert len(result.samples) == 8_000
    assert "promises 32000 bytes, it has 16000" in result.notes[0]


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda p: p.write_bytes(b""), "empty"),
        (lambda p: p.write_bytes(p.read_bytes()[:20]), "corrupt or not audio"),
        (lambda p: p.write_text("some words\n" * 99), "corrupt or not audio"),
        (lambda p: write(p, np.zeros(0)), "0 frames"),
        (
            lambda p: write(p, np.where(np.arange(16_000) == 100, np.nan, tone()), subtype="FLOAT"),
            "NaN",
        ),
        (lambda p: p.unlink(), "can't be opened"),
    ],
)
def test_unusable_files_are_refused_by_name(tmp_path, spoil, cause):
    spoil(path := write(tmp_path / "bad.wav"))
    with pytest.raises(AudioError, match=f"bad.wav: .*{cause}"):
        read(path)


@pytest.mark.parametrize("name", ["a.mp3", "a.wav"])
def test_mp3_under_any_name(tmp_path, name):
    samples = read(write(tmp_path / name, format="MP3")).samples
    assert len(samples) >= 16_000
    assert pitch_hz(samples) == pytest.approx(440, abs=2)


def test_m4a(tmp_path):
    write_m4a(tmp_path / "a.m4a")
    samples = read(tmp_path / "a.m4a").samples
    assert pitch_hz(samples) == pytest.approx(440, abs=2)
    assert samples[2_000:14_000].std() == pytest.approx(0.3536, abs=0.02)


def test_ultrasound_is_filtered_with_a_warning(tmp_path):
    result = read(write(tmp_path / "a.wav", tone(45_000, rate=384_000), 384_000))
    assert np.abs(result.samples[500:-500]).max() < 1e-3
    assert "above the model's band" in result.notes[0]


def test_windows():
    assert loudest_window(np.array([1.0, 2]), 4).tolist() == [1, 2, 0, 0]
    assert loudest_window(np.array([0.0, 1, 0, -3, 2, 0]), 2).tolist() == [-3, 2]
    barely_longer = np.concatenate([tone(), np.zeros(32)])
    assert np.array_equal(loudest_window(barely_longer, 16_000), tone())


def test_log_mel_has_the_papers_shape_and_finds_the_tone():
    log_mel = LogMel(FrontEnd())(torch.tensor(tone(1000)[None]).float())[0]
    assert log_mel.shape == (80, 101)
    # 1,000 Hz is 1,000 mel, and 81 steps span 2,840 mel: 28.5 steps, between bands 27 and 28.
    assert log_mel[:, 50].argmax() in (27, 28)


def test_log_mel_ignores_level_and_is_finite_on_silence():
    clip = torch.tensor(tone()).float()
    loud, quiet, silent = LogMel(FrontEnd())(torch.stack([clip, clip / 1024, 0 * clip]))
    assert torch.allclose(loud, quiet)
    assert torch.allclose(silent, torch.tensor(1e-5).log())
