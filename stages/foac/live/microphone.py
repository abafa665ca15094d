"""Reads a microphone, through PortAudio."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from foac.core.errors import FoacError
from foac.live.stream import LiveStream

NAME = "microphone"
_BLOCK_S, _BUFFER_S = 0.05, 0.2
_OR_PIPE = "Or pipe audio in, with `-`"


@contextmanager
def microphone(device: str | None, rate_hz: int | None, wanted_hz: int) -> Iterator[LiveStream]:
    """`device` is a number or part of a name. With no `rate_hz`, `wanted_hz` is tried first."""
    library = _sounddevice()
    chosen = int(device) if device and device.isdecimal() else device

    def heard(frames: np.ndarray, count: int, times: Any, status: Any) -> None:
        stream.has_lost |= bool(status and status.input_overflow)
        stream.put(frames.copy())

    try:
        rate_hz = rate_hz or _rate_hz(library, chosen, wanted_hz)
        stream = LiveStream(NAME, rate_hz, 1, is_device=True)
        opened = library.InputStream(
            samplerate=rate_hz,
            blocksize=round(_BLOCK_S * rate_hz),
            device=chosen,
            channels=1,
            dtype="float32",
            latency=_BUFFER_S,
            callback=heard,
        )
        opened.start()
    except (library.PortAudioError, ValueError, OverflowError) as error:
        inputs = [d for d in library.query_devices() if d["max_input_channels"]]
        listed = "".join(f"\n  {d['index']}: {d['name']}" for d in inputs)
        remedy = f"Choose one with --device:{listed}" if inputs else f"Plug one in. {_OR_PIPE}"
        raise FoacError(f"the microphone can't be opened ({error}). {remedy}") from None
    try:
        yield stream
    finally:
        opened.close()


def _rate_hz(library: Any, device: int | str | None, wanted_hz: int) -> int:
    with suppress(library.PortAudioError):
        library.check_input_settings(device=device, channels=1, samplerate=wanted_hz)
        return wanted_hz
    return round(library.query_devices(device, "input")["default_samplerate"])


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
