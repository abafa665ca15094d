"""A class's examples as calls: the time and the band of each sound in the audio that is kept."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import soxr
from scipy import ndimage

from foac.monitoring.classifier.excerpts.excerpt import POINT_S, Excerpt, evenly, in_order, is_point
from foac.monitoring.classifier.fitting.sizing import sized_to
from foac.monitoring.detector.spectrogram import (
    BANDS,
    FAINTEST,
    NOISE,
    Band,
    NoiseFloor,
    Spectrogram,
    floor_of,
    floor_of_clip,
    runs,
)

MOST_CALLS = 100  # of a class; of more, an even share is used
_STEADY_S, _SONG_S = 0.9, 4.0  # a steady sound lasts at least so long; a song, at most
_STEADY_SWING, _NARROW_SWING = 10, 3  # and its loud frames have at most this times its usual power
_LONG_S = 5.0  # a shorter labelled call never becomes the noise floor
_FILLED, _RISE_DB = 0.8, 4.0  # of a clip's length; and what noise alone never rises by
RUMBLE_BANDS = 6
_FAINT = 0.1  # over the noise, on average in all bands: noise alone seldom reaches it
_BLURRED = 12  # a sound of fewer frames is measured again, with shorter ones
_FEWEST_GAPS = 30  # frames, for a floor to be taken from what lies around the calls


@dataclass(frozen=True)
class Call:
    excerpt: Excerpt
    start_s: float
    end_s: float
    band_hz: Band | None = None  # if the user drew one
    is_steady: bool = False

    @property
    def length_s(self) -> float:
        return self.end_s - self.start_s


def calls_of(label: str, excerpts: Iterable[Excerpt]) -> list[Call]:
    places = [
        (excerpt, box)
        for excerpt in in_order(excerpts)
        for box in ([None] if excerpt.label == label else excerpt.boxes)
        if box is None or box.label == label
    ]
    calls = []
    for excerpt, box in evenly(places, MOST_CALLS):
        if box is None:
            calls.append(_sound_in(excerpt, 0, None))
        elif is_point(box, excerpt.rate_hz):
            calls.append(_sound_in(excerpt, max(0, box.start_s - POINT_S), box.end_s + POINT_S))
        else:
            # The labels show whether it ends, unless one takes up its whole recording.
            least_s = np.clip(_FILLED * excerpt.seconds(), _STEADY_S, _LONG_S)
            is_long = box.end_s - box.start_s >= least_s
            is_steady = (
                is_long and _sound_in(excerpt, box.start_s, box.end_s, box.band_hz).is_steady
            )
            calls.append(Call(excerpt, box.start_s, box.end_s, box.band_hz, is_steady))
    return _out_of_chorus(calls)


def samples_at(excerpt: Excerpt, rate_hz: int) -> np.ndarray:
    samples = excerpt.samples()
    return (
        samples if rate_hz == excerpt.rate_hz else soxr.resample(samples, excerpt.rate_hz, rate_hz)
    )


def frames_of(start_s: float, end_s: float, spectrogram: Spectrogram, count: int) -> slice:
    """At least one of `count` frames."""
    first = min(max(0, round(start_s / spectrogram.step_s)), count - 1)
    return slice(first, min(max(first, round(end_s / spectrogram.step_s)) + 1, count))


def over_floor(
    excerpt: Excerpt, calls: list[Call], spectrogram: Spectrogram, most: int | None = None
) -> np.ndarray:
    """The excerpt's frames as a scan would see them. If its calls fill it, the floor is a guess."""
    samples = samples_at(excerpt, spectrogram.rate_hz)
    power = spectrogram.power(samples[: most and most * spectrogram.hop])
    is_gap, own = np.ones(len(power), bool), [call for call in calls if call.excerpt is excerpt]
    for call in own:
        is_gap[frames_of(call.start_s, call.end_s, spectrogram, len(power))] = False
    is_steady = any(call.is_steady for call in own)
    if excerpt.lacks:  # all else is silenced, so each call is as a clip
        floor = _floor_of_filled(power[~is_gap] if own else power)
        return np.where(is_gap[:, None], np.float32(NOISE), power / floor)
    if is_gap.mean() < 0.3 and is_gap.sum() < _FEWEST_GAPS:
        floor = _floor_of_filled(power)
        return power / (np.minimum(floor, 0.01 * floor.max()) if is_steady else floor)
    if is_steady:
        return power / np.maximum(floor_of(power[is_gap]), 1e-9 * power.max())
    return NoiseFloor(spectrogram.step_s).push(power, is_last=True)


def _floor_of_filled(power: np.ndarray) -> np.ndarray:
    """Noise that falls from the lowest band upwards is rumble, and no tone."""
    own = floor_of(power)
    return np.maximum(floor_of_clip(power), np.minimum.accumulate(np.r_[own[:2].max(), own[1:]]))


def _without_gusts(power: np.ndarray, spectrogram: Spectrogram) -> tuple[np.ndarray, Band | None]:
    """Frames over the floor. If a sound lies well above a rumble that comes and goes, its band."""
    over = power / _floor_of_filled(power)
    calm = np.where(np.arange(BANDS) < 2 * RUMBLE_BANDS, np.float32(NOISE), over)
    is_gusty = (over[:, :RUMBLE_BANDS].mean(axis=1) > 4 * NOISE).mean() > 0.4
    band_hz = spectrogram.band_of(calm) if is_gusty else None
    is_above = band_hz and band_hz[0] > spectrogram.edges_hz[3 * RUMBLE_BANDS]
    return (calm, band_hz) if is_above else (over, None)


def _swing(power: np.ndarray) -> float:
    """The level of its loud frames, over its usual one."""
    loud, usual = np.quantile(power.sum(axis=1), [0.95, 0.3])
    return float(loud / max(usual, 1e-30))


def _sound_in(
    excerpt: Excerpt, start_s: float, end_s: float | None, band_hz: Band | None = None
) -> Call:
    """From the first frame that stands out to the last. If none does, all of it is the sound."""
    rate_hz = excerpt.rate_hz
    samples = excerpt.samples()[round(start_s * rate_hz) : end_s and round(end_s * rate_hz)]
    length_s = max(len(samples), 1) / rate_hz
    spectrogram = sized_to(min(length_s / 5, 0.15), (0, rate_hz / 2), rate_hz)
    power, above_hz = _without_gusts(raw := spectrogram.power(samples), spectrogram)
    excess = (ndimage.uniform_filter(power, 3) - 4 * NOISE).clip(0)
    strength = excess.mean(axis=1)
    parts = runs(strength > max(min(1, strength.max() / 5), _FAINT, FAINTEST * strength.max()))
    # Around a sound in the middle, what the clip's edges cut off is its neighbours.
    inner = parts[(parts[:, 0] > 1) & (parts[:, 1] < len(power) - 1)]
    if len(inner) == 1 and inner[0, 0] <= len(power) / 2 < inner[0, 1]:
        parts = inner
    is_even = _swing(raw[:, spectrogram.bands_of(band_hz or (0, rate_hz))]) < _STEADY_SWING
    own = power[:, spectrogram.bands_of(band_hz or spectrogram.band_of(power) or (0, rate_hz))]
    if length_s < _SONG_S and own.shape[1] <= BANDS / 2:  # a faint song hardly moves the level
        is_even &= _swing(own) < _NARROW_SWING
    is_steady = bool(
        is_even and length_s >= _STEADY_S and strength.max() < 30 * max(1, np.median(strength))
    )
    if is_steady or not len(parts):
        return Call(excerpt, start_s, start_s + length_s, is_steady=is_steady)
    edges_s = ((parts - 0.5) * spectrogram.step_s).clip(0, length_s) + start_s
    call = Call(excerpt, float(edges_s[0, 0]), float(edges_s[-1, 1]), above_hz)
    if 0 < call.length_s < min(length_s / 5, _BLURRED * spectrogram.step_s):
        return _sound_in(excerpt, max(0, call.start_s - call.length_s), call.end_s + call.length_s)
    return call


def _out_of_chorus(calls: list[Call]) -> list[Call]:
    """Narrows the sounds that fill their clips, if most clips have one band that rises and falls.

    In a chorus something is always sounding, but only the class comes and goes in the same band.
    """
    clips = [call for call in calls if not call.excerpt.boxes]
    filled = [call for call in clips if call.length_s > _FILLED * call.excerpt.seconds()]
    if len(filled) < max(2, len(clips) / 2):
        return calls
    rate_hz = max(call.excerpt.rate_hz for call in clips)
    scale_s = min(call.excerpt.seconds() for call in clips) / 5
    spectrogram = sized_to(min(scale_s, 0.15), (0, rate_hz / 2), rate_hz)
    powers = {call: spectrogram.power(samples_at(call.excerpt, rate_hz)) for call in clips}
    each = np.array([_rise(power) for power in powers.values()])
    rises = each.mean(axis=0) - each.std(axis=0, ddof=1) / np.sqrt(len(each))
    if (peak_db := rises.max()) < _RISE_DB:
        return calls
    spans = runs(rises > peak_db / 2)
    low, high = spans[(spans[:, 1] > rises.argmax()).argmax()]
    band_hz = float(spectrogram.edges_hz[low]), float(spectrogram.edges_hz[high + 1])
    # If over an octave rises, or most bands do, the clip is only cut close around its sound.
    if band_hz[1] > 2 * band_hz[0] or np.quantile(each.mean(axis=0), 0.6) > _RISE_DB / 2:
        return calls
    narrowed = {}
    for call in filled:
        power = powers[call][:, low:high]
        levels = np.log1p(power / floor_of(power) / (4 * NOISE)).mean(axis=1)
        levels = ndimage.uniform_filter1d(levels, 1 + len(levels) // 10)
        parts = runs(levels >= levels.min() + 0.3 * np.ptp(levels))
        first, end = max(parts, key=lambda part: levels[slice(*part)].sum()) * spectrogram.step_s
        narrowed[call] = Call(call.excerpt, float(first), min(float(end), call.end_s), band_hz)
    return [narrowed.get(call, call) for call in calls]


def _rise(power: np.ndarray) -> np.ndarray:
    """(bands,): the decibels by which a clip's middle third is louder than its ends."""
    decibels = 10 * np.log10(ndimage.uniform_filter(power, 3).clip(1e-6 * power.max() + 1e-20))
    outside = np.abs(np.linspace(-1, 1, len(power) + 2)[1:-1])
    return decibels[outside <= 1 / 3].mean(axis=0) - decibels[outside >= 2 / 3].mean(axis=0)
