"""Reads standard input: any format that streams, or raw 16-bit mono."""

import queue
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from foac.audio.formats.ffmpeg import PipeDecoder
from foac.audio.formats.packets import DecodeError
from foac.audio.recordings import with_silence
from foac.core.errors import FoacError
from foac.core.progress import warn
from foac.monitoring.live.stream import LiveStream

NAME = "standard input"
_UNKNOWN = "is damaged, or in no format that can be read from a pipe. `scan` reads more, from files"
_IF_RAW = ". If it is raw 16-bit mono, add --rate HZ"
_SEND_WAV = "Send WAV instead, or mono samples as s16le"
_AT_LIMIT = (
    "has ended at the most that its WAV header allows, so its writer has probably stopped. "
    "Send raw samples instead, as with `arecord -t raw` and --rate"
)
_CHECKED_SAMPLES, _LOPSIDED = 1 << 15, 0.2


@contextmanager
def piped(rate_hz: int | None, channel: int | None = None) -> Iterator[LiveStream]:
    """`rate_hz` is for raw samples. Any other format states its own."""
    if sys.stdin is None or sys.stdin.isatty():
        raise FoacError("`-` reads audio from a pipe, but none is connected")
    # Unbuffered: a thread that waits in a buffer would keep Python from ending.
    file, began = getattr(sys.stdin.buffer, "raw", sys.stdin.buffer), list[float]()
    opened: queue.SimpleQueue[LiveStream | Exception] = queue.SimpleQueue()

    def read(count: int) -> bytes:
        data = file.read(count)
        began[:] = began or [time.time()]
        return data

    def work() -> None:
        """FFmpeg can't be interrupted, so even the header is read on this thread."""
        try:
            decoder = PipeDecoder(read, rate_hz)
            stream = LiveStream(NAME, decoder.rate_hz, decoder.channels, False, channel)
        except Exception as error:  # the main thread raises it
            opened.put(_named(error, _IF_RAW * (rate_hz is None)))
            return
        stream.clock.note(0, began[0])
        opened.put(stream)
        try:
            _pass_on(decoder, stream)
        except Exception as error:
            stream.end(_named(error, ""))
        stream.end()

    threading.Thread(target=work, daemon=True).start()
    if isinstance(result := opened.get(), Exception):
        raise result
    yield result


def _named(error: Exception, advice: str) -> Exception:
    if isinstance(error, DecodeError):
        return FoacError(f"{NAME}: {str(error) or _UNKNOWN + advice}")
    return error


def _pass_on(decoder: PipeDecoder, stream: LiveStream) -> None:
    said, unchecked, is_doubted = 0, list[np.ndarray](), False
    for frames in with_silence(decoder.pieces(), decoder.channels):
        if decoder.stream.is_raw and not is_doubted:
            unchecked.append(frames[:, 0])
            if sum(map(len, unchecked)) >= _CHECKED_SAMPLES:
                is_doubted, unchecked = _doubt_raw(np.concatenate(unchecked)), []
        stream.put(frames)
        for note in list(decoder.notes.values())[said:]:
            warn(f"{NAME}: {note}")
            said += 1
    if unchecked:
        _doubt_raw(np.concatenate(unchecked))
    if decoder.stream.is_at_limit:
        warn(f"{NAME}: {_AT_LIMIT}")


def _doubt_raw(samples: np.ndarray) -> bool:
    """Warns, if these are not 16-bit mono. In that, odd and even samples are alike."""
    if len(samples) < _CHECKED_SAMPLES // 8:
        return False
    samples = samples[: len(samples) // 4 * 4]
    steps = np.abs(np.diff(samples, append=samples[-1]))
    pairs = [np.sign(np.abs(own[0::2]) - np.abs(own[1::2])) for own in (samples, steps)]
    is_lopsided = any(abs(s.sum()) > _LOPSIDED * (np.abs(s).sum() + 1_000) for s in pairs)
    # Two channels that differ leave each sample more like the next but one than like the next.
    nearest = min(np.square(samples[1:] + sign * samples[:-1]).sum() for sign in (1, -1))
    with np.errstate(invalid="ignore"):
        sizes = np.abs(np.rint(samples * 2**15).astype("<i2").view("<f4"))
    are_floats = sizes.max() < 4 and np.median(sizes) > 1e-9
    if (
        is_odd := is_lopsided
        or are_floats
        or np.square(samples[2:] - samples[:-2]).sum() < nearest / 2
    ):
        warn(
            f"{NAME}: looks like stereo, or like 32-bit or float samples, but is heard as "
            f"16-bit mono, so events will be missed. {_SEND_WAV}"
        )
    return bool(is_odd)
