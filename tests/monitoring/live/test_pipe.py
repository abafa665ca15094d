"""What `listen -` reads: the same samples that `scan` reads from a file."""

import io
import struct
import sys
from types import SimpleNamespace

import numpy as np
import pytest
import soxr

from common import tone
from enrolling import chirps, noise, recording, run, table_of
from foac import FoacError
from foac.audio.recordings import FileRecording
from foac.monitoring.live.pipe import piped
from streams import BEEPS, alsa_24_bits, assert_same_events, pcm, streamed, wav

STEREO = np.c_[tone(), tone(900)]
CALLS = chirps(3, [0.5, 2])
FORMATS = {
    "wav": ("wav", "pcm_s16le"),
    "ulaw": ("wav", "pcm_mulaw"),
    "adpcm": ("wav", "adpcm_ima_wav"),
    "w64": ("w64", "pcm_s24le"),
    "aiff": ("aiff", "pcm_s16be"),
    "au": ("au", "pcm_s16be"),
    "caf": ("caf", "pcm_f32le"),
    "flac": ("flac", "flac"),
    "ogg flac": ("ogg", "flac"),
    "opus": ("ogg", "libopus"),
    "mp3": ("mp3", "libmp3lame"),
    "aac": ("adts", "aac"),
    "ac3": ("ac3", "ac3", 48_000),
    "mpeg-ts": ("mpegts", "aac"),
    "webm": ("webm", "libopus"),
    "matroska": ("matroska", "pcm_s16le"),
    "wavpack": ("wv", "wavpack"),
    "flv": ("flv", "aac"),
    "mp4": ("mp4", "aac"),
}


def encoded(samples, name):
    kind, codec, rate_hz = (*FORMATS[name], 16_000)[:3]
    options = {"movflags": "empty_moov", "frag_duration": "500000"} if kind == "mp4" else {}
    return streamed(soxr.resample(samples, 16_000, rate_hz), kind, codec, rate_hz, **options)


def with_size(data, size):
    return data[:40] + struct.pack("<I", size) + data[44:]


class Trickle(io.BytesIO):
    """A pipe gives what has come, which may end inside a sample."""

    def read(self, count):
        return super().read(min(count, 1_001))


@pytest.fixture
def read(monkeypatch):
    def read(data, rate_hz=None):
        monkeypatch.setattr(sys, "stdin", SimpleNamespace(buffer=Trickle(data), isatty=bool))
        with piped(rate_hz) as stream:
            frames = np.concatenate(list(stream.blocks()))
        assert stream.error is None
        return frames, stream

    return read


@pytest.fixture
def from_file(tmp_path):
    def from_file(data):
        (tmp_path / "audio").write_bytes(data)
        return np.concatenate(list(FileRecording(tmp_path / "audio").blocks()))

    return from_file


@pytest.mark.parametrize("kind", ["WAV", "WAVEX", "RF64"])
@pytest.mark.parametrize("subtype", ["PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE"])
def test_each_kind_of_wav(read, kind, subtype):
    frames, stream = read(wav(STEREO, 22_050, format=kind, subtype=subtype), rate_hz=8_000)
    assert stream.rate_hz == 22_050
    np.testing.assert_allclose(frames, STEREO, atol=0.01 if subtype == "PCM_U8" else 1e-4)


@pytest.mark.parametrize("is_long", [False, True], ids=["short header", "long header"])
@pytest.mark.parametrize("subtype", ["PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE"])
def test_big_endian_wav(read, from_file, subtype, is_long):
    data = wav(STEREO, subtype=subtype, endian="BIG")
    if is_long:  # as SoX writes it
        more = b"\0\x16" + data[34:36] + bytes(4) + data[20:22] + bytes(14)
        data = data[:16] + b"\0\0\0\x28\xff\xfe" + data[22:36] + more + data[36:]
    assert data.startswith(b"RIFX")
    for frames in (read(data)[0], from_file(data)):
        np.testing.assert_allclose(frames, STEREO, atol=1e-4)


def test_24_bits_in_4_bytes(read, from_file):
    for frames in (read(alsa_24_bits(tone()))[0], from_file(alsa_24_bits(tone()))):
        np.testing.assert_allclose(frames[:, 0], tone(), atol=1e-6)


@pytest.mark.parametrize("rate_hz", [None, 8_000], ids=["plain", "with a needless --rate"])
@pytest.mark.parametrize("name", FORMATS)
def test_each_format_gives_its_files_samples(read, from_file, name, rate_hz):
    frames, stream = read(data := encoded(CALLS, name), rate_hz)
    assert len(frames) / stream.rate_hz == pytest.approx(3, abs=0.2)
    np.testing.assert_array_equal(frames, from_file(data))


@pytest.mark.parametrize("name", FORMATS)
def test_each_format_gives_a_scans_events(quick_file, tmp_path, name):
    (path := tmp_path / "night.wav").write_bytes(data := encoded(recording(16, BEEPS), name))
    heard = table_of(run("listen", quick_file, "-", data=data))
    assert_same_events(heard, table_of(run("scan", quick_file, path)))


@pytest.mark.parametrize("name", FORMATS)
def test_a_writer_of_any_format_may_start_again(read, from_file, name):
    once, _ = read(data := encoded(CALLS, name))
    frames, stream = read(2 * data)
    is_exact = FORMATS[name][1].startswith(("pcm", "flac", "wavpack"))
    assert abs(len(frames) - 2 * len(once)) <= (0 if is_exact else 0.15 * stream.rate_hz)
    assert np.square(frames).sum() == pytest.approx(2 * np.square(once).sum(), rel=0.01)
    if name not in (
        "opus",
        "webm",
        "flv",
        "mp4",
        "wavpack",
    ):  # in a file, FFmpeg joins these its own way
        np.testing.assert_array_equal(frames, from_file(2 * data))


@pytest.mark.parametrize("lost", [0, 1, 2], ids="{} bytes lost".format)
def test_samples_stay_in_step_after_a_restart(read, lost):
    data = with_size(wav(tone(), subtype="PCM_24"), 0x7FFF_FFFF)
    frames = read(data[: len(data) - lost] + data)[0][:, 0]
    np.testing.assert_allclose(frames, np.r_[tone()[: 16_000 - bool(lost)], tone()], atol=1e-6)


def test_a_restart_in_another_format_is_brought_to_the_first(read):
    later = wav(np.c_[tone(900, rate=48_000), tone(900, rate=48_000)], 48_000, format="FLAC")
    frames, stream = read(with_size(wav(tone()), 0xFFFF_FFFF) + later)
    assert frames.shape == (32_000, 1) and stream.rate_hz == 16_000
    assert np.abs(np.fft.rfft(frames[16_000:, 0])).argmax() == 900


@pytest.mark.parametrize("start", [b"\0\0", b"\xff\xfb", b"\xff\xf1", b"\x0b\x77", b"G@"])
def test_raw_samples_even_if_they_start_as_a_format_does(read, capsys, start):
    frames, stream = read(start + pcm(CALLS).tobytes(), 8_000)
    assert stream.rate_hz == 8_000 and not capsys.readouterr().err
    np.testing.assert_allclose(frames[1:, 0], CALLS, atol=1e-4)


@pytest.mark.parametrize(
    "samples",
    [CALLS.astype("<f4"), (CALLS * 2**31).astype("<i4"), pcm(np.c_[CALLS, noise(3, 1)])],
    ids=["floats", "32 bits", "stereo"],
)
def test_raw_samples_of_another_kind_get_a_warning(read, capsys, samples):
    read(samples.tobytes(), 16_000)
    assert "but is heard as 16-bit mono" in capsys.readouterr().err


@pytest.mark.parametrize("size", [0, 8_000, 0x7FFF_FFDB, 0x8000_0000, 0xFFFF_FFFF])
def test_a_recorder_does_not_know_its_length(read, size):
    np.testing.assert_allclose(read(with_size(wav(tone()), size))[0][:, 0], tone(), atol=1e-4)


def test_a_stream_that_ends_at_the_formats_limit_gets_a_warning(read, monkeypatch, capsys):
    monkeypatch.setattr("foac.audio.formats.joined._WAV_LIMIT", 32_000)
    read(wav(tone())[:-2])
    assert not capsys.readouterr().err
    read(wav(tone()))
    assert "arecord -t raw" in capsys.readouterr().err


def test_chunks_after_the_audio_are_not_heard_and_files_may_follow_each_other(read):
    data = wav(tone()) + b"LIST" + struct.pack("<I", 5) + b"\x7f" * 5 + b"\0"
    np.testing.assert_allclose(read(2 * data)[0][:, 0], np.tile(tone(), 2), atol=1e-4)


@pytest.mark.parametrize(
    ("data", "cause"),
    [(b"", "is empty"), (bytes(100), "add --rate"), (wav(tone())[:30], "is damaged")],
    ids=["empty", "raw", "cut"],
)
def test_what_cannot_be_read_is_named(read, data, cause):
    with pytest.raises(FoacError, match=f"standard input: .*({cause})"):
        read(data)
