"""The steps of enrolment: choosing the window settings, and building the support set."""

import math
from collections.abc import Sequence

import torch

from foac.audio.input_log import InputLog
from foac.audio.inputs import AudioInput
from foac.audio.synthetic import reference_sounds
from foac.audio.window_settings import WindowSettings
from foac.classifier.background import read_background
from foac.classifier.encoders import EncoderSet
from foac.classifier.examples import Examples
from foac.classifier.features import FeatureExtractor
from foac.classifier.support import SupportSet
from foac.core.errors import FoacError
from foac.core.settings import parse


def choose_windowing(
    found: Examples,
    encoders: EncoderSet,
    seconds: float | None,
    hop_s: float | None,
    band_hz: Sequence[float] | None,
    expansion: float | None,
) -> WindowSettings:
    """What the user leaves open comes from the examples."""
    try:
        band = found.band_hz() if band_hz is None else [float(edge) for edge in band_hz]
    except (TypeError, ValueError):
        raise FoacError(f"band: should be (low, high) in Hz, but is {band_hz!r}") from None
    top_hz = encoders.rate_hz / 2
    if expansion is None:
        # A selection that is drawn to the top of the spectrogram says nothing about the call.
        high = band is not None and len(band) == 2 and top_hz / 2 < band[0] < band[1] < math.inf
        expansion = math.ceil(band[1] / top_hz) if band and high else 1
    values = {"band_hz": band, "time_expansion": expansion, "model_rate_hz": encoders.rate_hz}
    stand_in = 1 / expansion if isinstance(expansion, int | float) and expansion > 0 else 1
    windowing = parse(WindowSettings, values | {"seconds": stand_in}, "")
    if seconds is None and encoders.method is not None:
        seconds = encoders.method.seconds / expansion
    if seconds is None:
        seconds = found.typical_seconds(windowing)
    return parse(WindowSettings, values | {"seconds": seconds, "hop_s": hop_s}, "")


def build_support(
    examples: Examples, others: list[AudioInput] | None, extractor: FeatureExtractor, log: InputLog
) -> SupportSet:
    """Extracts the features of the background, `others`, and then those of the examples.

    The examples are mixed with the background as they are decoded, so their audio is never kept.
    """
    background = None if others is None else read_background(others, extractor, log)
    reference = extractor.extract_batched(reference_sounds(extractor.windowing.length))
    empty = SupportSet(extractor, [], torch.empty(0, dtype=torch.half), reference, background)
    return empty.with_examples(examples.windows(extractor.windowing, log))
