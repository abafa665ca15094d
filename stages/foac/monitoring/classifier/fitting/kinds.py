"""What a class's calls say of it: its band and lengths, and whether it needs the encoders."""

import math

import numpy as np

from foac.core.progress import warn
from foac.monitoring.classifier.fitting.calls import (
    RUMBLE_BANDS,
    Call,
    frames_of,
    over_floor,
)
from foac.monitoring.classifier.fitting.sizing import QUIET_LOGIT, sized_to
from foac.monitoring.classifier.support import SupportSet
from foac.monitoring.detector.detector import Check, Detector
from foac.monitoring.detector.filters import box
from foac.monitoring.detector.spectrogram import BANDS, Band, Spectrogram

_MARGIN = 1.4  # a spectrogram reaches this far beyond its band, to show what is not the call
# The encoders gain only on sounds as long as a word and as wide as a voice. From the second length
# on, such a sound has no one shape to match, so they judge it alone.
_WORD_S, _TEXTURE_S, _WIDE = 0.2, 1.2, 8
_BOUT_S = 3.0  # nor has a narrower sound that lasts so long in its clips
_AROUND_S = 0.4  # the pause on either side of a word that is said alone
_FAINT = 1.3  # times the usual band's power, of one in which a faint call lies


def shaped(calls: list[Call], heard_hz: Band, rate_hz: int) -> Detector:
    """With a band, lengths and a spectrogram that suit these."""
    lengths_s = np.array([call.length_s for call in calls])
    # A few long bouts among the labels must not blur the single calls.
    scale_s = min(
        float(np.median(lengths_s)), 3 * float(np.quantile(lengths_s, 0.1, method="lower"))
    )
    low_hz, high_hz = band_hz = _band(calls, sized_to(scale_s, heard_hz, rate_hz))
    range_hz = max(low_hz / _MARGIN, heard_hz[0]), min(high_hz * _MARGIN, heard_hz[1])
    is_steady = np.mean([call.is_steady for call in calls]) > 1 / 3
    shortest_s, typical_s, longest_s = np.quantile(lengths_s, [0, 0.5, 1]).tolist()
    return Detector(
        sized_to(scale_s, range_hz, rate_hz),
        band_hz,
        shortest_s,
        typical_s,
        longest_s,
        memory={},
        steady_logit=QUIET_LOGIT if is_steady else None,
    )


def kind_of(
    detector: Detector, examples: list[Call], heard_hz: Band, support: SupportSet
) -> tuple[Check | None, bool]:
    """How the encoders hear the class, if they do, and whether the network does."""
    (low_hz, high_hz), spectrogram = detector.band_hz, detector.spectrogram
    length_s, are_clips = detector.typical_s, all(call.excerpt.label for call in examples)
    if high_hz <= _WIDE * low_hz and not (are_clips and length_s > _BOUT_S):
        length_s = 0
    # Clips of sneezes or knocks may be short on the whole, but no word is ever so long.
    most_s = detector.longest_s if are_clips and length_s >= _WORD_S else length_s
    is_matched = not detector.is_steady and most_s < _TEXTURE_S
    if is_matched and length_s < _WORD_S and not support.is_encoder_chosen:
        return None, True
    usual_hz = support.windowing.rate_hz
    if not (all(call.band_hz for call in examples) or high_hz < 3 * low_hz):
        # A word that its clips have alone is sought alone, which rules out most of running speech.
        spare_s = [(c.excerpt.seconds() - c.length_s) / 2 * bool(c.excerpt.label) for c in examples]
        is_word = is_matched and length_s >= _WORD_S and not support.is_encoder_chosen
        around_s = _AROUND_S * (is_word and float(np.median(spare_s)) > 0.1)
        return Check(heard_hz, usual_hz, around_s=around_s), is_matched
    # A class that lies too high for the encoders is slowed until they hear it.
    rate_hz = 2 * spectrogram.high_hz if high_hz > usual_hz / 2 else usual_hz
    return Check((spectrogram.low_hz, spectrogram.high_hz), rate_hz), is_matched


def _band(calls: list[Call], wide: Spectrogram) -> Band:
    """All that the user's boxes span, and most of what the other calls do."""
    drawn, measured = [call.band_hz for call in calls if call.band_hz], list[Band]()
    # In a chorus a measured band is often too wide, so verdicts leave a drawn one as it is.
    calls = [call for call in calls if not drawn or call.excerpt.is_right is None]
    for excerpt in dict.fromkeys(call.excerpt for call in calls if not call.band_hz):
        power = over_floor(excerpt, calls, wide)
        own = (c for c in calls if c.excerpt is excerpt and not c.band_hz)
        for sound in (power[frames_of(c.start_s, c.end_s, wide, len(power))] for c in own):
            measured += filter(None, [band_hz := wide.band_of(sound) or _faint_band(sound, wide)])
            if (
                excerpt.label
                and band_hz
                and band_hz[1] <= wide.edges_hz[RUMBLE_BANDS]
                and not wide.low_hz
            ):
                warn(
                    f"{excerpt.name}: only sound below {band_hz[1]:.0f} Hz stands out in it. "
                    "If that is rumble, give a clearer clip, or the call's frequencies with --band"
                )
    if measured:
        lows, highs = zip(*measured, strict=True)
        drawn.append((float(np.quantile(lows, 0.15)), float(np.quantile(highs, 0.85))))
    low_hz = max(wide.low_hz, min((low for low, _ in drawn), default=0))
    high_hz = min(wide.high_hz, max((high for _, high in drawn), default=math.inf))
    return (low_hz, high_hz) if low_hz < high_hz else (wide.low_hz, wide.high_hz)


def _faint_band(sound: np.ndarray, wide: Spectrogram) -> Band | None:
    """Of a call of which no frame stands out, from the mean of them all."""
    means = np.convolve(sound.mean(axis=0), box(3), "same")[2 * RUMBLE_BANDS :]
    if not len(
        louder := np.flatnonzero(means > max(_FAINT * np.median(means), means.max() / _FAINT))
    ):
        return None
    low, high = louder[[0, -1]] + 2 * RUMBLE_BANDS
    return float(wide.edges_hz[low - 1]), float(wide.edges_hz[min(high + 3, BANDS + 1)])
