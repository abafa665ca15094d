"""Made-up audio for streams, and commands that run in a process of their own."""

import io
import struct
import subprocess

import av
import numpy as np
import pandas as pd
import soundfile

from enrolling import recording

BEEPS = [(2, 440), (7.5, 1_500), (12, 440)]
TIMES = ["start_s", "end_s", "label"]


def pcm(samples=None):
    """Raw 16-bit mono at 16 kHz."""
    return ((recording(16, BEEPS) if samples is None else samples) * 32_767).astype("<i2")


def wav(samples, rate_hz=16_000, **options):
    soundfile.write(file := io.BytesIO(), samples, rate_hz, **{"format": "WAV"} | options)
    return file.getvalue()


def finish(words, data=b"", status=0, **options):
    done = subprocess.run(list(map(str, words)), input=data, capture_output=True, **options)
    assert done.returncode == status and b"Traceback" not in done.stderr, done.stderr.decode()
    return done


def rows_of(printed):
    return pd.read_csv(io.BytesIO(printed), dtype={"label": str})


def assert_same_events(table, expected):
    """Live blocks have other sizes than a scan's, which moves a score's last digits."""
    table, expected = (t.sort_values(TIMES, ignore_index=True) for t in (table, expected))
    assert len(expected)
    pd.testing.assert_frame_equal(table[TIMES], expected[TIMES], atol=1e-6, rtol=0)
    pd.testing.assert_series_equal(table.score, expected.score, atol=1e-3, rtol=0)


class _Pipe(io.BytesIO):
    def seekable(self):
        return False


def streamed(samples, kind, codec, rate_hz=16_000, **options):
    """As FFmpeg writes mono samples to a pipe, where it can't go back to its header."""
    with av.open(pipe := _Pipe(), "w", kind, container_options=options) as container:
        stream = container.add_stream(codec, rate=rate_hz, layout="mono")
        frame = av.AudioFrame.from_ndarray(samples[None].astype(np.float32), "fltp", "mono")
        frame.sample_rate, frame.pts = rate_hz, 0
        container.mux(stream.encode(frame) + stream.encode(None))
    return pipe.getvalue()


def alsa_24_bits(samples):
    """As `arecord -f S24_LE` writes them: each in the low three bytes of four."""
    form = struct.pack("<4sIHHIIHH", b"fmt ", 16, 1, 1, 16_000, 64_000, 4, 24)
    data = np.rint(samples * 2**23).astype("<i4").tobytes()
    return b"RIFF\x24\0\0\x80WAVE" + form + b"data\0\0\0\x80" + data
