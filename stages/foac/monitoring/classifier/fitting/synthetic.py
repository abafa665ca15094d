"""Synthesises reference sounds."""

from collections.abc import Iterator

import numpy as np

_REFERENCES = 32
MIX_DB = (3.0, 20.0)


def reference_sounds(length: int) -> Iterator[np.ndarray]:
    """Noises, buzzes, glides and knocks. They give a fit an origin, even for one class alone."""
    rng, time = np.random.default_rng(0), np.arange(length) / 16_000
    for number in range(_REFERENCES):
        spectrum = np.fft.rfft(rng.standard_normal(length))
        octaves = np.log2(np.linspace(0.002, 1, len(spectrum)))
        decibels = np.interp(octaves, np.linspace(-9, 0, 8), rng.normal(0, 8, 8))
        sound = np.fft.irfft(
            spectrum * 10 ** ((decibels - rng.uniform(0, 6) * octaves) / 20), length
        )
        sound /= sound.std()
        if number % 2:
            glide = rng.uniform(0, 0.4) * np.sin(2 * np.pi * rng.uniform(0.2, 6) * time)
            pitch_hz = 2 ** (rng.uniform(5.5, 11) + glide)
            phase, slope = 2 * np.pi * pitch_hz.cumsum() / 16_000, rng.uniform(0.5, 2)
            partials = range(1, 1 + min(12, int(7_500 / pitch_hz.max())))
            sound = sum(np.sin(k * phase) / k**slope for k in partials) + 0.01 * sound
        if number % 4 >= 2:
            sound *= np.exp(-(time % rng.uniform(0.1, 1.5)) / rng.uniform(0.01, 0.2))
        yield sound.astype(np.float32)


def sounding_power(samples: np.ndarray) -> float:
    """The mean power of the moments within 20 dB of the loudest."""
    powers = np.square(samples[: len(samples) // 160 * 160], dtype=float).reshape(-1, 160).mean(1)
    return float(powers[powers >= 0.01 * powers.max()].mean())
