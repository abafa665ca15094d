"""Reads a microphone, through PortAudio."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from foac.core.errors import FoacError
from foac.monitoring.live.stream import LiveStream

NAME = "microphone"
_BLOCK_S, _BUFFER_S = 0.05, 0.2
_OR_PIPE = "Or pipe audio in, with `-`"


@contextmanager
def microphone(
    device: str | None, rate_hz: int | None, wanted_hz: int, channel: int | None = None
) -> Iterator[LiveStream]:
    """`device` is a number or part of a name. With no `rate_hz`, `wanted_hz` is tried first."""
    library = _sounddevice()

    def heard(frames: np.ndarray, count: int, times: Any, status: Any) -> None:
        stream.has_lost |= bool(status and status.input_overflow)
        stream.put(frames.copy())

    try:
        settings = {"device": _chosen(library, device), "channels": channel or 1}
        rate_hz, more = _recordable(library, settings, rate_hz, wanted_hz)
        stream = LiveStream(NAME, rate_hz, channel or 1, True, channel)
        opened = library.InputStream(
            samplerate=rate_hz,
            blocksize=round(_BLOCK_S * rate_hz),
            dtype="float32",
            latency=_BUFFER_S,
            callback=heard,
            **settings | more,
        )
        opened.start()
    except (library.PortAudioError, ValueError, OverflowError) as error:
        inputs = _inputs(library)
        listed = "".join(f"\n  {d['index']}: {d['name']}" for d in inputs)
        remedy = f"Choose one with --device:{listed}" if inputs else f"Plug one in. {_OR_PIPE}"
        raise FoacError(f"the microphone can't be opened ({error}). {remedy}") from None
    try:
        yield stream
    finally:
        opened.close()


def _inputs(library: Any) -> list[dict[str, Any]]:
    return [device for device in library.query_devices() if device["max_input_channels"]]


def _chosen(library: Any, device: str | None) -> int | str | None:
    """Windows lists a microphone once for each host API. The default one's is taken."""
    if not device or device.isdecimal():
        return int(device) if device else None
    named = [d for d in _inputs(library) if device.casefold() in d["name"].casefold()]
    if len(named) > 1:
        named = [d for d in named if d["hostapi"] == library.default.hostapi]
    return named[0]["index"] if len(named) == 1 else device


def _recordable(
    library: Any, settings: dict[str, Any], asked_hz: int | None, wanted_hz: int
) -> tuple[int, dict[str, Any]]:
    """The rate to record at, and further settings of the stream.

    macOS and Windows take any rate, and resample. A higher one than the device's would be empty.
    """
    rate_hz = asked_hz or wanted_hz
    if sys.platform == "linux":
        with suppress(library.PortAudioError):
            library.check_input_settings(samplerate=rate_hz, **settings)
            return rate_hz, {}
    own_hz = round(library.query_devices(settings["device"], "input")["default_samplerate"])
    if sys.platform == "darwin" and rate_hz > own_hz:
        exact = {"change_device_parameters": True, "fail_if_conversion_required": True}
        more = {"extra_settings": library.CoreAudioSettings(**exact)}
        with suppress(library.PortAudioError):  # only opening it tells
            library.InputStream(samplerate=rate_hz, callback=_ignore, **settings | more).close()
            return rate_hz, more
        return own_hz, {}
    return asked_hz or (own_hz if sys.platform == "linux" else min(rate_hz, own_hz)), {}


def _ignore(*_: object) -> None:
    pass


def _sounddevice() -> Any:
    try:
        import sounddevice
    except ImportError:
        raise FoacError(f"a microphone needs `pip install sounddevice`. {_OR_PIPE}") from None
    except OSError:
        raise FoacError(
            f"a microphone needs the PortAudio library: `apt install libportaudio2`. {_OR_PIPE}"
        ) from None
    return sounddevice
