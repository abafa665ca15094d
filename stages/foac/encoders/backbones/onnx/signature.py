"""Works out how an ONNX model is fed and read, where its entry does not say."""

from collections.abc import Collection
from typing import TypedDict

import numpy as np

from foac.core.errors import FoacError
from foac.core.settings import suggest
from foac.encoders.backbones.onnx.session import Session, fixed_size
from foac.encoders.backbones.onnx.settings import HIGHEST_RATE_HZ, LOWEST_RATE_HZ, OnnxSettings

_RATE_KEYS = ("sample_rate_hz", "sample_rate", "sampling_rate")  # of the model's metadata
_PROBE_S = 4  # for a model that reads any length: enough for several of its steps


class Signature(TypedDict):
    """Encoders' files and fingerprints hold these names."""

    sample_rate_hz: int
    window_samples: int | None
    input: str
    outputs: list[str]
    axes: list[str]  # a letter for each axis of each output, after the batch; 1 for a lone value


def find_signature(session: Session, settings: OnnxSettings) -> Signature:
    input_name = _input(session, settings)
    outputs, rate_hz = _outputs(session, settings), _rate_hz(session, settings)
    window = settings.window_samples or fixed_size(session.inputs[input_name][-1])
    probes = settings.peak * _probes(window or _PROBE_S * rate_hz)
    results = session.run(probes, input_name, outputs)
    for name, values in zip(outputs, results, strict=True):
        if values.ndim > 4:
            raise FoacError(f"{session.name}: '{name}' has {values.ndim} axes, and the most is 4")
    stated = settings.axes or ""
    if stated and all(values.ndim - 1 != len(stated) for values in results):
        raise FoacError(
            f"{session.name}: axes is '{stated}', but no output that is read has {len(stated)} "
            "axes after the batch"
        )
    axes = [stated if stated and v.ndim - 1 == len(stated) else _axes(v) for v in results]
    return Signature(
        sample_rate_hz=rate_hz, window_samples=window, input=input_name, outputs=outputs, axes=axes
    )


def _input(session: Session, settings: OnnxSettings) -> str:
    waveforms = [
        name
        for name, shape in session.inputs.items()
        if len(shape) in (1, 2) or (len(shape) == 3 and fixed_size(shape[1]) in (1, None))
    ]
    if not waveforms:
        shapes = ", ".join(f"{name} {shape}" for name, shape in session.inputs.items())
        raise FoacError(
            f"{session.name}: reads no waveform, which is (batch, samples), (batch, 1, samples) "
            f"or (samples). Its inputs are: {shapes}"
        )
    return _chosen(settings, "input", settings.input, waveforms, waveforms)


def _outputs(session: Session, settings: OnnxSettings) -> list[str]:
    known, stated = session.outputs, settings.outputs
    likely = (
        [name for name in known if name.lower() in ("embedding", "embeddings")]
        or [name for name in known if "embed" in name.lower()]
        or known
    )
    names = stated if isinstance(stated, list) else [stated]
    return [_chosen(settings, "outputs", name, likely, known) for name in names]


def _chosen(
    settings: OnnxSettings, key: str, stated: str | None, likely: list[str], known: Collection[str]
) -> str:
    """The tensor that the key states, or else the only likely one."""
    if stated is None and len(likely) != 1:
        raise FoacError(
            f"{settings.model}: it is not clear which of {', '.join(known)} to use. "
            + _how_to_state(settings, key, "NAME")
        )
    if stated is not None and stated not in known:
        raise FoacError(
            f"{settings.model}: has no {key.removesuffix('s')} '{stated}'. {suggest(stated, known)}"
        )
    return stated or likely[0]


def _rate_hz(session: Session, settings: OnnxSettings) -> int:
    if settings.sample_rate_hz:
        return settings.sample_rate_hz
    remedy = _how_to_state(settings, "sample_rate_hz", "32000")
    if (key := next((key for key in _RATE_KEYS if key in session.metadata), None)) is None:
        raise FoacError(f"{settings.model}: does not say what sample rate it reads. {remedy}")
    text = session.metadata[key].strip().removesuffix(".0")
    if not (text.isdecimal() and LOWEST_RATE_HZ <= int(text) <= HIGHEST_RATE_HZ):
        raise FoacError(f"{settings.model}: its {key}, '{text}', is no rate in Hz. {remedy}")
    return int(text)


def _how_to_state(settings: OnnxSettings, key: str, value: str) -> str:
    word = settings.model + (f":file={settings.file}" if settings.file else "") + f":{key}={value}"
    return (
        f'State it, as in --encoder {word}, or encoder="{word}" in Python, '
        f"or `{key}: {value}` in its entry in params.yaml"
    )


def _probes(samples: int) -> np.ndarray:
    """Noise; the same with a tone in place of its first half; and in place of its second."""
    probes = np.tile(np.random.default_rng(0).uniform(-1, 1, samples), (3, 1))
    half, tone = samples // 2, 0.1 * np.sin(0.3 * np.arange(samples // 2))
    probes[1, :half], probes[2, samples - half :] = tone, tone
    return probes.astype(np.float32)


def _axes(values: np.ndarray) -> str:
    """From an output for the three probes.

    Time is the axis along which a change moves as it does in the audio. Of the others, the longer
    holds the channels.
    """
    sizes, letters = values.shape[1:], ["1"] * (values.ndim - 1)
    axes = [axis for axis, size in enumerate(sizes) if size > 1]
    if len(axes) > 1:
        later = np.abs(values[2] - values[0]) - np.abs(values[1] - values[0])
        time = max(axes, key=lambda a: (later.swapaxes(a, -1) @ np.linspace(-1, 1, sizes[a])).sum())
        letters[time] = "t"
        axes.remove(time)
    for axis, letter in zip(sorted(axes, key=lambda a: -sizes[a]), "cf", strict=False):
        letters[axis] = letter
    return "".join(letters)
