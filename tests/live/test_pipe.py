"""What `listen -` reads."""

import io
import struct
import sys
from types import SimpleNamespace

import numpy as np
import pytest

from common import tone
from foac import FoacError
from foac.live.pipe import piped
from streams import pcm, wav

STEREO = np.c_[tone(), tone(900)]


class Trickle(io.BytesIO):
    """A pipe gives what has come, which may end inside a sample."""

    def read(self, count):
        return super().read(min(count, 1_001))


@pytest.fixture
def read(monkeypatch):
    def read(data, rate_hz=None):
        monkeypatch.setattr(sys, "stdin", SimpleNamespace(buffer=Trickle(data), isatty=bool))
        with piped(rate_hz) as stream:
            return np.concatenate(list(stream.blocks())), stream

    return read


@pytest.mark.parametrize("kind", ["WAV", "WAVEX", "RF64"])
@pytest.mark.parametrize("subtype", ["PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE"])
def test_each_kind_of_wav(read, kind, subtype):
    frames, stream = read(wav(STEREO, 22_050, format=kind, subtype=subtype), rate_hz=8_000)
    assert stream.rate_hz == 22_050
    np.testing.assert_allclose(frames, STEREO, atol=0.01 if subtype == "PCM_U8" else 1e-4)


def test_raw_samples(read):
    frames, stream = read(pcm(tone()).tobytes(), 8_000)
    assert stream.rate_hz == 8_000
    np.testing.assert_allclose(frames[:, 0], tone(), atol=1e-4)


@pytest.mark.parametrize("size", [0, 0x7FFF_FFDB, 0x8000_0000, 0xFFFF_FFFF])
def test_a_recorder_does_not_know_its_length(read, size):
    data = wav(tone())
    assert len(read(data[:40] + struct.pack("<I", size) + data[44:])[0]) == 16_000


def test_chunks_after_the_audio_are_not_heard_and_files_may_follow_each_other(read):
    data = wav(tone()) + b"LIST" + struct.pack("<I", 5) + b"\x7f" * 5 + b"\0"
    np.testing.assert_allclose(read(2 * data)[0][:, 0], np.tile(tone(), 2), atol=1e-4)


def test_a_file_of_another_format_ends_the_stream_with_an_error(read):
    frames, stream = read(wav(tone()) + wav(STEREO))
    assert len(frames) == 16_000 and "another format" in str(stream.error)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "is empty"),
        (bytes(100), "add --rate"),
        (wav(tone())[:30], "cut off|neither"),
        (wav(tone(), format="FLAC"), "ffmpeg"),
        (wav(tone(), subtype="ULAW"), "neither integers nor floats"),
    ],
    ids=["empty", "raw", "cut", "flac", "ulaw"],
)
def test_what_cannot_be_read_is_named(read, data, cause):
    with pytest.raises(FoacError, match=f"standard input: .*({cause})"):
        read(data)
