"""The steps of enrolment: choosing the window settings, and building the support set."""

import math
import os
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from foac.audio.input_log import InputLog
from foac.audio.inputs import AudioInput
from foac.audio.windows.settings import AUDIBLE_RATE_HZ, MOST_EXPANSION, WindowSettings
from foac.core.errors import FoacError
from foac.core.names import as_path
from foac.core.progress import warn
from foac.core.settings import parse
from foac.monitoring.classifier.background import joined, measure_durations, read_background
from foac.monitoring.classifier.enrolment.examples import BAND_MARGIN, Example, Examples
from foac.monitoring.classifier.enrolment.spectrum import reach_hz
from foac.monitoring.classifier.excerpts.background import background_excerpts, within_limit
from foac.monitoring.classifier.excerpts.excerpt import as_flac
from foac.monitoring.classifier.feature_set import FeatureSet
from foac.monitoring.classifier.features.encoder_set import (
    DEFAULT_RATE_HZ,
    EncoderSet,
    find_encoders,
)
from foac.monitoring.classifier.features.extractors import new_extractor
from foac.monitoring.classifier.support import SupportSet
from foac.monitoring.detector.spectrogram import Band

_SAME_FEATURES = 0.1  # a relative distance that another decoder, or an offset, can account for
_EXPANSION_STEP = 0.25  # coarse, so that kept embeddings often match
_LONGEST_WINDOW_S = 30.0  # of model time


def choose_windowing(
    found: Examples,
    encoders: EncoderSet | None,
    seconds: float | None,
    hop_s: float | None,
    band_hz: Sequence[float] | None,
    expansion: float | None,
) -> WindowSettings:
    """What the user leaves open comes from the examples. No `encoders` means the default ones."""
    rate_hz, method = (encoders.rate_hz, encoders.method) if encoders else (DEFAULT_RATE_HZ, None)
    top_hz, audible = rate_hz / 2, AUDIBLE_RATE_HZ / rate_hz
    # Time-expanded examples are heard at their real speed, unless the options say otherwise.
    least, is_open = 1.0, seconds is None and band_hz is None and expansion is None
    if is_open and (slowed := found.slowed()) > 1:
        least = min(max(slowed, math.floor(audible) + 1), MOST_EXPANSION)
    real_speed = least > 1 or (isinstance(expansion, int | float) and expansion > audible)
    try:
        band = found.band_hz(real_speed) if band_hz is None else [float(edge) for edge in band_hz]
    except (TypeError, ValueError):
        raise FoacError(f"band: should be (low, high) in Hz, but is {band_hz!r}") from None
    drawn, is_widened = found.drawn_bands_hz(real_speed), False
    if expansion is None:
        if band is not None and len(band) == 2 and top_hz / 2 < band[0] < band[1] < math.inf:
            expansion = max(least, math.ceil(band[1] / top_hz))
        elif is_open and least == 1 and (reach := reach_hz(found.high_rate_sounds(), top_hz)):
            reach = max([reach, *(high_hz for _, high_hz in drawn)])
            expansion = min(math.ceil(BAND_MARGIN * reach / top_hz), MOST_EXPANSION)
        elif band_hz is None:
            expansion = max(least, _expansion_to_hear(drawn, top_hz, seconds))
            if least == 1 and expansion > audible and found.slowed() > 1:
                expansion = max(1.0, audible)  # these files' times and bands are as they play
            is_widened = 1 < expansion <= audible
        else:
            expansion = 1
    values = {"band_hz": band, "time_expansion": expansion, "model_rate_hz": rate_hz}
    stand_in = 1 / expansion if isinstance(expansion, int | float) and expansion > 0 else 1
    windowing = parse(WindowSettings, values | {"seconds": stand_in}, "")
    if seconds is None and method is not None:
        seconds = method.seconds / expansion
    if seconds is None:
        # Audible sounds keep the window that they would have at their own speed.
        unslowed = windowing.model_copy(update={"time_expansion": 1.0, "band_hz": None})
        seconds = found.typical_seconds(unslowed if is_widened else windowing)
    windowing = parse(WindowSettings, values | {"seconds": seconds, "hop_s": hop_s}, "")
    _warn_of_a_cut_band(windowing, drawn, is_given=band_hz is not None)
    return windowing


def _expansion_to_hear(bands_hz: list[Band], top_hz: float, seconds: float | None) -> float:
    """The least with which an encoder that hears up to `top_hz` hears all the bands."""
    if (high_hz := max((high_hz for _, high_hz in bands_hz), default=0)) <= top_hz:
        return 1.0
    steps = math.ceil(BAND_MARGIN * high_hz / top_hz / _EXPANSION_STEP)
    most = AUDIBLE_RATE_HZ / 2 / top_hz if high_hz <= AUDIBLE_RATE_HZ / 2 else MOST_EXPANSION
    if isinstance(seconds, int | float) and seconds > 0:
        most = min(most, _EXPANSION_STEP * int(_LONGEST_WINDOW_S / seconds / _EXPANSION_STEP))
    return max(1.0, min(steps * _EXPANSION_STEP, most))


def _warn_of_a_cut_band(windowing: WindowSettings, drawn: list[Band], is_given: bool) -> None:
    """`is_given` says that the user chose the band."""
    low_hz, high_hz = windowing.edges_hz()
    heard = f"only {low_hz:g} to {high_hz:g} Hz is heard"
    if cut := [band for band in drawn if band[0] < low_hz or band[1] > high_hz]:
        lows_hz, highs_hz = zip(*cut, strict=True)
        warn(
            f"{len(cut)} selections span {min(lows_hz):.0f} to {max(highs_hz):.0f} Hz, "
            f"but {heard}. To hear them whole, leave the window, band and time expansion to foac"
        )
    elif is_given and windowing.band_hz and (asked_hz := windowing.band_hz[1]) > high_hz:
        warn(f"the band reaches {asked_hz:g} Hz, but {heard}. Raise the time expansion")


def build_support(
    examples: Examples,
    others: list[AudioInput] | None,
    windowing: WindowSettings,
    chosen: EncoderSet | None,
    log: InputLog,
    is_band_given: bool = False,
) -> SupportSet:
    """Reads the background, `others`, and the examples. `chosen` are the user's encoders.

    Labelled recordings alone are most often for scans, so the encoders wait until they are needed.
    `is_band_given` says that the user chose the window's band, which then holds for scans.
    """
    durations_s, heard = measure_durations(others or [], windowing, log), None
    if chosen or others is not None or examples.has_clips:
        extractor = new_extractor(chosen or find_encoders(None), windowing)
        background = None if others is None else read_background(durations_s, extractor, log)
        heard = replace(FeatureSet.empty(extractor), background=background)
    empty = SupportSet(windowing, [], heard or (), is_encoder_chosen=chosen is not None)
    support = extend_support(empty, examples, log)
    rate_hz = support.rate_hz
    band = windowing.band_hz if is_band_given else None
    if band and band[0] >= rate_hz / 2:
        raise FoacError(
            f"band: starts at {band[0]:g} Hz, but the examples hold nothing above "
            f"{rate_hz / 2:g} Hz. Lower it, or give examples with a higher sample rate"
        )
    unlabelled = background_excerpts(durations_s, windowing, rate_hz, log)
    band_hz = (band[0], band[1]) if band else None
    return replace(support, excerpts=(*support.excerpts, *unlabelled), band_hz=band_hz)


def extend_background(support: SupportSet, others: list[AudioInput], log: InputLog) -> SupportSet:
    """With the background audio that it lacks. If there is none, returns `support`."""
    windowing = support.windowing
    own = [excerpt for excerpt in support.excerpts if not excerpt.is_background]
    old = [excerpt for excerpt in support.excerpts if excerpt.is_background]
    durations_s = measure_durations(others, windowing, log)
    rate_hz, known = replace(support, excerpts=tuple(own)).rate_hz, {e.flac for e in old}
    cut = list(background_excerpts(durations_s, windowing, rate_hz, log))
    repeated = {e.name for e in cut} - {e.name for e in cut if e.flac not in known}
    left_out = {*repeated, *log.refused}
    for name in sorted(repeated):
        log.note(name, ["is in the background already"])
    if not (new := [pair for pair in durations_s if pair[0].name not in left_out]):
        return support
    features = support.features
    background = joined(features.background, read_background(new, features.extractor, log))
    kept = within_limit([*old, *(excerpt for excerpt in cut if excerpt.name not in repeated)])
    return replace(support, heard=replace(features, background=background), excerpts=(*own, *kept))


def extend_support(support: SupportSet, examples: Examples, log: InputLog) -> SupportSet:
    """With the examples and the labels that it lacks. If there are none, returns `support`."""
    windowing, count = support.windowing, len(support.examples)
    collector = examples.collector(windowing)
    grown = with_examples(support, examples.windows(windowing, log, support.examples, collector))
    new = {(example.label, example.digest) for example in grown.examples[count:]}
    excerpts = collector.added_to(support.excerpts, new)
    return grown if excerpts is support.excerpts else replace(grown, excerpts=excerpts)


def with_examples(support: SupportSet, windows: Iterable[tuple[Example, np.ndarray]]) -> SupportSet:
    """With those that it lacks, as `classify` hears them."""
    known = {(example.label, example.digest) for example in support.examples}
    windows = (own for own in windows if (own[0].label, own[0].digest) not in known)
    if isinstance(support.heard, FeatureSet):
        grown = _without_repeats(support.heard, support.heard.with_examples(windows))
        return (
            support
            if grown is support.heard
            else replace(support, examples=grown.examples, heard=grown)
        )
    if not (new := [(example, as_flac(window)) for example, window in windows]):
        return support
    examples, waiting = zip(*new, strict=True)
    return replace(support, examples=[*support.examples, *examples], heard=support.heard + waiting)


def _without_repeats(old: FeatureSet, grown: FeatureSet) -> FeatureSet:
    """Another release or machine decodes a file a little differently, which changes its digest."""
    namesakes = defaultdict(list)
    for index, example in enumerate(old.examples):
        if not re.search(r", array \d+$", example.name):
            namesakes[_file_of(example)].append(index)

    def is_enrolled(index: int) -> bool:
        example, features = grown.examples[index], grown.views[index, 0].astype(np.float32)
        distances = np.linalg.norm(old.views[namesakes[_file_of(example)], 0] - features, axis=1)
        return bool((distances < _SAME_FEATURES * np.linalg.norm(features)).any())

    count = len(old.examples)
    new = [index for index in range(count, len(grown.examples)) if not is_enrolled(index)]
    if count + len(new) == len(grown.examples):
        return grown
    return grown.only([*range(count), *new]) if new else old


def _file_of(example: Example) -> tuple[str, str]:
    """Its class, and its file's full path with a selection's time."""
    name = re.sub(r" \(.*, line \d+\)$", "", example.name)
    return example.label, os.path.realpath(as_path(name))
