"""Cuts the excerpt of a clip."""

from foac.audio.windows.buffered import BufferedRecording
from foac.audio.windows.reader import Window
from foac.audio.windows.settings import WindowSettings
from foac.monitoring.classifier.excerpts.excerpt import Excerpt, as_flac
from foac.monitoring.classifier.excerpts.spans import mono_spans

_LONGEST_S, _FEWEST_WINDOWS = 10.0, 2  # seconds of model time


def clip_excerpt(
    clip: BufferedRecording,
    name: str,
    label: str,
    loudest: Window,
    windowing: WindowSettings,
    channel: int | None = None,
) -> Excerpt:
    """All of a clip that has been read, or of a long one what lies around its loudest window."""
    seconds = max(_LONGEST_S / windowing.time_expansion, _FEWEST_WINDOWS * windowing.seconds)
    middle_s = (loudest.start + windowing.length / 2) / windowing.rate_hz
    length = round(seconds * clip.rate_hz)
    start = max(0, min(round((middle_s - seconds / 2) * clip.rate_hz), clip.frames - length))
    ((_, samples),) = mono_spans(clip, [(start, start + length)], channel)
    return Excerpt(as_flac(samples), clip.rate_hz, name, label, offset_s=start / clip.rate_hz)
