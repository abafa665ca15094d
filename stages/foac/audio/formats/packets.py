"""Opens a file or a stream with FFmpeg, and decodes its packets to frames."""

from collections.abc import Iterable, Iterator
from typing import Any

import av
import numpy as np

from foac.audio.formats.chunks import WAV_MAGICS

# Plain containers only: a playlist in disguise must not make FFmpeg open other files.
_CONTAINERS = (
    "wav,w64,aiff,caf,au,flac,wv,ape,tta,ogg,mp3,aac,ac3,amr,nistsphere,voc,ircam,avr,pvf,"
    "eac3,mov,matroska,asf,avi,flv,nut,mpeg,mpegts"
)
# PyAV 18, the last for Python 3.11, stops at a tag that is not UTF-8. Later ones lack the option.
_ANY_TAGS: Any = {"metadata_errors": "ignore"} if av.__version__.startswith("18.") else {}
_OPUS_RATES_HZ = (8_000, 12_000, 16_000, 24_000, 48_000)
_PADDED = "pcm_f24le"  # what FFmpeg takes 24 bits in 4 bytes for: floats of up to 2²³

# A frame and its timestamp in seconds, if it has one. None stands for a packet that was lost.
Frames = Iterator[tuple[Any, float | None] | None]


class DecodeError(Exception):
    """The content can't be decoded. It may give a cause. The system's errors are `OSError`."""


def open_audio(source: Any, magic: bytes, **options: str) -> Any:
    """A container that has audio. `magic` is its first four bytes."""
    options["format_whitelist"] = _CONTAINERS
    if magic in WAV_MAGICS:  # its header names the codec, so FFmpeg need hardly guess
        options |= {"max_probe_packets": "1", "max_size": "32768"}
    else:
        options.pop("ignore_length", None)
    try:
        container = av.open(source, "r", container_options=options, **_ANY_TAGS)
    except av.FFmpegError as error:
        raise as_ours(error) if isinstance(source, str) else DecodeError() from None
    if not (container.streams.audio and container.streams.audio[0].codec_context):
        container.close()
        raise DecodeError
    return container


def codec_of(container: Any, magic: bytes) -> Any:
    """The decoder of its first audio stream."""
    codec = container.streams.audio[0].codec_context
    if codec.name == "flac":
        codec.options = {"err_detect": "crccheck+explode"}
    if magic == b"RIFX" and codec.name.endswith("le"):  # FFmpeg may swap only the header's bytes
        return pcm_codec(f"{codec.name[:-2]}be", codec.sample_rate, codec.layout)
    return codec


def pcm_codec(name: str, rate_hz: int, layout: Any) -> Any:
    try:
        codec: Any = av.CodecContext.create(name, "r")
    except ValueError:
        raise DecodeError from None
    codec.sample_rate, codec.layout = rate_hz, layout
    return codec


def decode(codec: Any, packets: Iterable[Any], tick_s: float = 0.0) -> Frames:
    """`tick_s` is the unit of the timestamps."""
    is_padded = codec.name == _PADDED
    for packet in packets:
        if is_padded and packet.size:
            packet.update(_as_floats(bytes(packet)))
        try:
            frames = codec.decode(packet)
        except av.FFmpegError:
            yield None
            continue
        for frame in frames:
            yield frame, None if frame.pts is None or not tick_s else frame.pts * tick_s


def _as_floats(data: bytes) -> bytes:
    """ALSA puts an integer into the low three bytes. Cool Edit has floats under the same header."""
    words = np.frombuffer(data, "<i4", len(data) // 4)
    if np.isin(words >> 24, (0, -1)).all():
        return (words << 8 >> 8).astype("<f4").tobytes() + data[words.nbytes :]
    if not np.abs(words.view("<f4")).max() < 2**26:
        raise DecodeError(
            "has 24-bit samples in 4 bytes, laid out in an unknown way. Record as S24_3LE or S32_LE"
        )
    return data


def as_ours(error: av.FFmpegError) -> Exception:
    return OSError(error.errno, error.strerror) if isinstance(error, OSError) else DecodeError()


def recorded_rate_hz(codec: Any) -> int:
    """Opus is always decoded at 48 kHz, but its header says what the encoder was given."""
    if codec.name != "opus" or len(header := codec.extradata or b"") < 16:
        return codec.sample_rate
    given_hz = int.from_bytes(header[12:16], "little") or 48_000
    return next((rate_hz for rate_hz in _OPUS_RATES_HZ if rate_hz >= given_hz), 48_000)
