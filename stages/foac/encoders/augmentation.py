"""Crops, shifts, noise and masks on the log-Mel spectrograms that an encoder is pre-trained on."""

import math

import numpy as np
from pydantic import Field, NonNegativeInt

from foac.audio.logmel import FrontEnd
from foac.core.settings import Settings

_SNR_RANGE_DB = 30  # above the lowest, so that some clips stay nearly clean
_MOST_SLOPE_DB = 20  # by which the noise rises or falls from the lowest band to the highest


class Augmentation(Settings):
    """Each is the most that a clip gets. Its own amount is drawn anew in every epoch."""

    crop_s: float | None = Field(default=None, ge=0.1)  # a longer clip gives a stretch this long
    time_shift: float = Field(default=0, ge=0, le=0.5)  # a share of the frames, either way
    time_roll: float = Field(default=0, ge=0, le=0.5)  # the same, but what leaves comes back in
    band_shift: float = Field(default=0, ge=0, le=0.5)  # a share of the bands, either way
    noise_snr_db: float | None = Field(default=None, ge=-20, le=100)
    time_mask: float = Field(default=0, ge=0, le=0.5)  # a mask's width, as a share of the frames
    band_mask: float = Field(default=0, ge=0, le=0.5)
    masks: NonNegativeInt = 2  # of each kind


def augment(
    log_mels: np.ndarray, settings: Augmentation, front_end: FrontEnd, rng: np.random.Generator
) -> np.ndarray:
    """A changed copy of (clips, bands, frames). Masks follow Park et al. (Interspeech 2019)."""
    result, silence = log_mels.astype(np.float32), math.log(front_end.floor)
    if settings.crop_s is not None:
        frames = 1 + round(1000 * settings.crop_s / front_end.hop_ms)
        if frames < result.shape[-1]:
            result = np.stack([_crop(clip, frames, rng) for clip in result])
    for clip in result:
        frames_first = clip.T
        _roll(frames_first, settings.time_roll, rng)
        _shift(frames_first, settings.time_shift, silence, rng)
        _shift(clip, settings.band_shift, silence, rng)
        if settings.noise_snr_db is not None:
            _add_noise(clip, settings.noise_snr_db + rng.uniform(0, _SNR_RANGE_DB), rng)
        mean = clip.mean()
        for _ in range(settings.masks):
            _mask(frames_first, settings.time_mask, mean, rng)
            _mask(clip, settings.band_mask, mean, rng)
    return result


def _crop(clip: np.ndarray, frames: int, rng: np.random.Generator) -> np.ndarray:
    """A stretch's chance follows its amplitude, since many clips are a short sound in silence."""
    power = np.exp(clip, dtype=float).sum(axis=0)
    amplitudes = np.sqrt(np.convolve(power, np.ones(frames), "valid"))
    return clip[:, rng.choice(len(amplitudes), p=amplitudes / amplitudes.sum()) :][:, :frames]


def _roll(rows: np.ndarray, share: float, rng: np.random.Generator) -> None:
    if most := round(share * len(rows)):
        rows[:] = np.roll(rows, rng.integers(-most, most + 1), axis=0)


def _shift(rows: np.ndarray, share: float, silence: float, rng: np.random.Generator) -> None:
    if most := round(share * len(rows)):
        padded = np.pad(rows, ((most, most), (0, 0)), constant_values=silence)
        rows[:] = padded[rng.integers(2 * most + 1) :][: len(rows)]


def _add_noise(clip: np.ndarray, snr_db: float, rng: np.random.Generator) -> None:
    slope_db = np.linspace(0, rng.uniform(-_MOST_SLOPE_DB, _MOST_SLOPE_DB), len(clip))
    noise = 10 ** (slope_db[:, None] / 10) * rng.exponential(size=clip.shape)
    power = np.exp(clip)
    clip[:] = np.log(power + noise * (power.mean() / noise.mean() / 10 ** (snr_db / 10)))


def _mask(rows: np.ndarray, share: float, value: float, rng: np.random.Generator) -> None:
    if most := round(share * len(rows)):
        width = rng.integers(most + 1)
        rows[rng.integers(len(rows) - width + 1) :][:width] = value
