"""The steps of enrolment: choosing the window settings, and building the support set."""

import math
import os
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import torch

from foac.audio.input_log import InputLog
from foac.audio.inputs import AudioInput
from foac.audio.synthetic import reference_sounds
from foac.audio.window_settings import AUDIBLE_RATE_HZ, MOST_EXPANSION, WindowSettings
from foac.classifier.background import read_background
from foac.classifier.encoders import EncoderSet
from foac.classifier.examples import Example, Examples
from foac.classifier.features import FeatureExtractor
from foac.classifier.support import SupportSet
from foac.core.errors import FoacError
from foac.core.names import as_path
from foac.core.settings import parse

_SAME_FEATURES = 0.1  # a relative distance that another decoder, or an offset, can account for


def choose_windowing(
    found: Examples,
    encoders: EncoderSet,
    seconds: float | None,
    hop_s: float | None,
    band_hz: Sequence[float] | None,
    expansion: float | None,
) -> WindowSettings:
    """What the user leaves open comes from the examples."""
    top_hz, audible = encoders.rate_hz / 2, AUDIBLE_RATE_HZ / encoders.rate_hz
    # Time-expanded examples are heard at their real speed, unless the options say otherwise.
    least = 1.0
    if seconds is None and band_hz is None and expansion is None and (slowed := found.slowed()) > 1:
        least = min(max(slowed, math.floor(audible) + 1), MOST_EXPANSION)
    real_speed = least > 1 or (isinstance(expansion, int | float) and expansion > audible)
    try:
        band = found.band_hz(real_speed) if band_hz is None else [float(edge) for edge in band_hz]
    except (TypeError, ValueError):
        raise FoacError(f"band: should be (low, high) in Hz, but is {band_hz!r}") from None
    if expansion is None:
        # A selection that is drawn to the top of the spectrogram says nothing about the call.
        high = band is not None and len(band) == 2 and top_hz / 2 < band[0] < band[1] < math.inf
        expansion = max(least, math.ceil(band[1] / top_hz) if band and high else 1)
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


def extend_support(support: SupportSet, examples: Examples, log: InputLog) -> SupportSet:
    """With the examples that it lacks."""
    known = {(example.label, example.digest) for example in support.examples}
    windows = examples.windows(support.extractor.windowing, log, support.examples)
    grown = support.with_examples(w for w in windows if (w[0].label, w[0].digest) not in known)
    # Another release or machine decodes a file a little differently, which changes its digest.
    namesakes = defaultdict(list)
    for index, example in enumerate(support.examples):
        if not re.search(r", array \d+$", example.name):
            namesakes[_file_of(example)].append(index)

    def is_enrolled(index: int) -> bool:
        example, features = grown.examples[index], grown.views[index, 0].float()
        distances = (support.views[namesakes[_file_of(example)], 0] - features).norm(dim=-1)
        return bool((distances < _SAME_FEATURES * features.norm()).any())

    count = len(support.examples)
    new = [index for index in range(count, len(grown.examples)) if not is_enrolled(index)]
    if count + len(new) == len(grown.examples):
        return grown
    kept = [*range(count), *new]
    chosen = [grown.examples[index] for index in kept]
    return replace(grown, examples=chosen, views=grown.views[kept]) if new else support


def _file_of(example: Example) -> tuple[str, str]:
    """Its class, and its file's full path with a selection's time."""
    name = re.sub(r" \(.*, line \d+\)$", "", example.name)
    return example.label, os.path.realpath(as_path(name))
