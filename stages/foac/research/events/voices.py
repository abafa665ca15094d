"""Made-up voices: whistles, buzzes, hisses, knocks and speech, from a source and a filter.

A syllable is a row of genes, and a call is some rows. Genes are standard normal numbers, which a
voice turns into pitches, levels and lengths. So one kind of noise on them makes another rendition,
another individual or another species, by its amount alone.
"""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from foac.monitoring.detector.spectrogram import BANDS, Spectrogram

KINDS = {"whistle": 0.34, "buzz": 0.22, "hiss": 0.12, "knock": 0.14, "speech": 0.18}
TAIL = 2  # frames on either side of a call, into which the spectrogram's window smears it

# Pitch and level have four knots in a syllable, and each of three formants has two.
_PITCH, _LEVEL, _FORMANTS, _GAINS = slice(0, 4), slice(4, 8), slice(8, 14), slice(14, 17)
_BREATH, _LENGTH, _PAUSE, _RATE, _WOBBLE, _PULSE, _DECAY = range(17, 24)
_GENES, _POINTS = 24, 8  # the second: how often in a frame the pitch and the level are computed
_AXIS = np.arange(BANDS, dtype=np.float32)


def log_uniform(rng: Generator, low: float, high: float) -> float:
    return float(low * (high / low) ** rng.random())


@dataclass(frozen=True)
class Voice:
    kind: str
    centre: np.ndarray  # what genes of 0 give. Pitches and formants are in bands, levels in bels
    scale: np.ndarray  # and what a gene of 1 adds
    looseness: np.ndarray  # which genes vary most between renditions
    harmonics: int
    fundamental: float  # of a buzz or of speech, as a share of the highest frequency
    width: float  # of its formants
    roughness: float  # the jitter of its pitch
    attack: float  # the share of a syllable in which it swells

    def syllables(self, rng: Generator, count: int) -> np.ndarray:
        genes = rng.standard_normal((count, _GENES))
        smooth = rng.random((count, 1)) ** 2  # most glide one way, and some turn
        genes[:, _PITCH] *= smooth
        genes[:, _PITCH] += rng.standard_normal((count, 2)) @ [[0.8] * 4, [-1.2, -0.4, 0.4, 1.2]]
        genes[:, 9:14:2] = 0.85 * genes[:, 8:14:2] + 0.5 * genes[:, 9:14:2]
        return genes

    def varied(self, rng: Generator, call: np.ndarray, amount: float) -> np.ndarray:
        """All of it moves a little, each syllable changes, and a long one may lose or gain one."""
        change = rng.standard_normal(call.shape) * 0.7 + rng.standard_normal(_GENES) * 0.5
        change *= self.looseness
        change[:, _PITCH] += rng.normal(0, 0.5 + 2.5 / self.scale[0])
        change[:, _FORMANTS] += rng.normal(0, 0.5)
        call = call + amount * change
        if len(call) > 3 and self.kind != "speech" and rng.random() < amount:
            counts = np.ones(len(call), int)
            counts[rng.integers(len(call))] = 2 * rng.integers(2)
            return call.repeat(counts, axis=0)
        return call


def new_voice(rng: Generator, middle: float, kind: str | None = None) -> Voice:
    """`middle` is the band around which it sounds."""
    kind = kind or str(rng.choice(list(KINDS), p=list(KINDS.values())))
    centre, scale = np.zeros(_GENES), np.ones(_GENES)
    centre[_PITCH], scale[_PITCH] = middle, log_uniform(rng, 1.2, 11)
    scale[_LEVEL], scale[_GAINS] = rng.uniform(0.15, 0.7), 0.6
    centre[_FORMANTS] = (middle + rng.normal(0, log_uniform(rng, 3, 16), 3)).repeat(2)
    scale[_FORMANTS], width = log_uniform(rng, 1.5, 8), log_uniform(rng, 2.5, 28)
    centre[_BREATH] = {"whistle": -5, "buzz": rng.uniform(-3, 0.5)}.get(kind, rng.uniform(-0.5, 3))
    centre[_PAUSE], scale[[_LENGTH, _PAUSE, _RATE]] = rng.normal(-0.9, 0.6), (0.45, 0.5, 0.4)
    centre[[_RATE, _WOBBLE, _PULSE]] = rng.normal([-1, -1, -0.8], [0.6, 1, 0.8])
    centre[_DECAY], scale[_DECAY], attack = rng.normal(0.3, 0.8), 0.8, rng.uniform(0.08, 0.5)
    fundamental, harmonics = log_uniform(rng, 0.015, 0.2), 1_000
    if kind == "whistle":
        harmonics, width = int(rng.choice([1, 1, 1, 2, 3])), 40
    elif kind == "knock":
        centre[_DECAY], scale[_DECAY], attack = log_uniform(rng, 2.5, 12), 1.5, 0.03
        centre[_BREATH], centre[_PULSE], scale[_PITCH] = rng.uniform(-1.5, 3), -3, rng.uniform(1, 4)
    elif kind == "speech":
        centre[_FORMANTS], scale[_FORMANTS] = np.repeat([11, 28, 41], 2), np.repeat([4, 6, 4], 2)
        centre[_GAINS], scale[_LEVEL], scale[_BREATH] = (0.3, -0.2, -0.5), 0.45, 2.2
        centre[[_BREATH, _PAUSE, _WOBBLE, _PULSE, _DECAY]] = -1.2, -5, -9, -9, 0
        fundamental, scale[_PITCH], width = rng.uniform(0.016, 0.04), 2, rng.uniform(2, 4)
    looseness = rng.lognormal(0, 0.4, _GENES)
    roughness = log_uniform(rng, 0.05, 0.6) if rng.random() < 0.75 else log_uniform(rng, 0.6, 5)
    roughness = min(roughness, 0.6) if kind == "speech" else roughness
    return Voice(kind, centre, scale, looseness, harmonics, fundamental, width, roughness, attack)


def render(
    rng: Generator, voice: Voice, call: np.ndarray, frames: int, spectrogram: Spectrogram
) -> np.ndarray:
    """Its power, (`TAIL` + frames + `TAIL`, bands), with a peak of 1."""
    values = voice.centre + voice.scale * call
    lengths = np.exp(values[:, _LENGTH])
    starts = np.cumsum(spans := lengths * (1 + np.exp(values[:, _PAUSE]))) - spans
    frames_a_unit = frames / (starts[-1] + lengths[-1])
    starts, lengths = starts * frames_a_unit, lengths * frames_a_unit

    def track(knots: np.ndarray, times: np.ndarray) -> np.ndarray:
        """The line through each syllable's knots."""
        places = (np.arange(knots.shape[1]) + 0.4) / (knots.shape[1] - 0.2)
        return np.interp(
            times, (starts[:, None] + lengths[:, None] * places).ravel(), knots.ravel()
        )

    times = (np.arange(frames * _POINTS) + 0.5) / _POINTS
    number = starts.searchsorted(times) - 1
    own, since = values[number], times - starts[number]
    done, beat = since / lengths[number], np.sin(2 * np.pi * since * np.exp(own[:, _RATE]))
    pitch = track(values[:, _PITCH], times) + beat * 2 * own[:, _WOBBLE].clip(0)
    pitch += voice.roughness * rng.standard_normal(len(times))
    if voice.kind == "speech":  # its sounds run into each other, and its tune is no part of a word
        done, pitch = times / frames, pitch + rng.normal(0, 4) + rng.normal(0, 8) * times / frames
    level = 10 ** (track(values[:, _LEVEL], times) / 2) * np.exp(-own[:, _DECAY] * done / 2)
    level *= np.minimum(done / voice.attack, (1 - done) * 5).clip(0, 1)
    level *= 1 + own[:, _PULSE].clip(0, 1) * beat
    samples = _source(rng, voice, pitch, level, 1 / (1 + 10 ** -own[:, _BREATH]), spectrogram)
    padded = np.zeros((frames + 2 * TAIL - 1) * spectrogram.hop + spectrogram.size, np.float32)
    padded[(len(padded) - len(samples)) // 2 :][: len(samples)] = samples

    times, gains = np.arange(-TAIL, frames + TAIL) + 0.5, np.full((1, BANDS), 2e-3, np.float32)
    hissing = track(values[:, [_BREATH] * 2].clip(0, 1), times) * (voice.kind == "speech")
    for n in range(3):
        peak = track(values[:, _FORMANTS][:, 2 * n : 2 * n + 2], times) + hissing * (30 - 8 * n)
        away = (_AXIS - peak[:, None].astype("f4")) / (voice.width + 4 * hissing)[:, None]
        gain = 10 ** track(values[:, [_GAINS.start + n] * 2], times)
        gains = gains + gain[:, None] / np.square(1 + away * away)
    if voice.kind == "whistle":  # its harmonics are the fainter
        gains = gains * 10 ** -((_AXIS - pitch.max()) / 12).clip(0, 1.5)
    power = spectrogram.frames(padded) * gains.astype(np.float32)
    return power / (power.max() + 1e-20)


def _source(
    rng: Generator,
    voice: Voice,
    pitch: np.ndarray,
    level: np.ndarray,
    breath: np.ndarray,
    spectrogram: Spectrogram,
) -> np.ndarray:
    """Samples of harmonics that are all as loud, and of noise, whose share is `breath`."""
    if voice.kind == "whistle":
        turns = np.interp(pitch, np.arange(-1, BANDS + 1), spectrogram.edges_hz).clip(100)
        turns = turns / spectrogram.rate_hz
    else:
        turns = voice.fundamental / 2 * np.exp((pitch - voice.centre[0]).clip(-30, 30) / 35)
    step, count = spectrogram.hop // _POINTS, max(1, min(voice.harmonics, int(0.5 / turns.max())))
    halves = (np.pi * (turns.repeat(step).cumsum() % 1)).astype(np.float32).clip(1e-4, 3.1415)
    tones = (np.sin((2 * count + 1) * halves) / np.sin(halves) - 1) / np.sqrt(2 * count, dtype="f4")
    tonal, noisy = ((level * np.sqrt(share)).astype("f4") for share in (1 - breath, breath))
    noise = rng.random(len(tones), np.float32) * 3.4 - 1.7
    return (
        tones.reshape(-1, step) * tonal[:, None] + noise.reshape(-1, step) * noisy[:, None]
    ).ravel()
