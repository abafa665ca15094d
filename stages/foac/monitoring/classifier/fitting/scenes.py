"""Makes training scenes: varied copies of the calls, among what the user left unlabelled."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, signal

from foac.monitoring.detector.proposing.spectrogram import BANDS, NOISE, Band, Spectrogram, floor_of

_REAL_SHARE = (
    0.25  # of the scenes are stretches of the recordings, and the rest are pasted together
)
_CALLS, _OFF_PITCH, _FROM_GAPS = (
    0.45,
    0.6,
    0.8,
)  # cumulative shares of the pasted; the rest are made up
_PITCH, _PACE, _TIMBRE_DB = 0.04, 0.2, 4.0  # how much calls vary, as standard deviations
_FAINTEST = 60.0  # a call's peak, in floors, below which it would be lost in the noise
_MADE_UP_TARGET = 0.05  # a sound that is like nothing in the recordings may yet be a call
_MADE_UP, _LONG = 300, 48  # how many are made; the frames of a call of which a part will do


@dataclass(frozen=True)
class Stretch:
    power: np.ndarray  # (frames, bands), over the floor
    targets: np.ndarray  # 1 in a call, 0 outside, and NaN where that is not known
    calls: list[tuple[slice, slice]]  # the frames and the bands of each


class Scenes:
    def __init__(self, stretches: list[Stretch], spectrogram: Spectrogram, band_hz: Band) -> None:
        self._rng = np.random.default_rng(0)
        self._stretches = [stretch for stretch in stretches if stretch.calls]
        self._calls = []
        for stretch in self._stretches:
            sounds = _without_noise(stretch.power)
            self._calls += [(sounds, stretch.targets, *call) for call in stretch.calls]
        self._gaps = np.concatenate(
            [s.power[ndimage.binary_erosion(s.targets == 0, border_value=1)] for s in stretches]
        )
        self._gap_sounds = _without_noise(self._gaps)
        self._gap_weights = np.cumsum(np.log1p(self._gap_sounds.sum(axis=1)) ** 2 + 1e-3)
        typical = np.median([frames.stop - frames.start for *_, frames, _ in self._calls])
        self._typical, self.length = float(min(typical, 60)), 96 if typical < 32 else 192
        peaks = [np.quantile(sounds[at].max(axis=1), 0.8) for sounds, _, at, _ in self._calls]
        self._peak = float(np.median(peaks)) + 10
        hiss = spectrogram.frames(self._rng.standard_normal(600 * spectrogram.hop, np.float32))
        self._hiss = hiss / floor_of(hiss)
        widths = np.diff(np.log(spectrogram.edges_hz[1:]))[spectrogram.bands_of(band_hz)]
        self._pitch_bands = float(np.clip(_PITCH / np.median(widths), 0.7, 3))
        self._made_up = [_made_up(self._typical, self._rng) for _ in range(_MADE_UP)]

    def batch(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Power (count, frames, bands), and targets (count, frames)."""
        kinds = self._rng.random(count) < _REAL_SHARE
        power, targets = zip(
            *(self._real() if real else self._pasted() for real in kinds), strict=True
        )
        return np.array(power, np.float32), np.array(targets, np.float32)

    def _real(self) -> tuple[np.ndarray, np.ndarray]:
        rng = self._rng
        stretch = self._stretches[rng.integers(len(self._stretches))]
        count = round(self.length * rng.lognormal(0, 0.08))
        if rng.random() < 0.6:
            first = rng.choice(np.flatnonzero(stretch.targets == 1)) - rng.integers(count)
        else:
            first = rng.choice(np.flatnonzero(stretch.targets >= 0))
        frames = (first + np.arange(count)) % len(stretch.power)
        power, targets = (_paced(x[frames], self.length) for x in (stretch.power, stretch.targets))
        power = _shifted(power, rng.normal(0, 0.6 * self._pitch_bands), NOISE)
        if rng.random() < 0.6:
            peak = (power[targets > 0] if (targets > 0).any() else power).max()
            power = self._fainter(power, min(1, self._gain(peak)))
        return power * self._timbre(1.5), targets

    def _pasted(self) -> tuple[np.ndarray, np.ndarray]:
        rng, power, targets = self._rng, self._backdrop(), np.zeros(self.length)
        at = int(rng.integers(int(-self._typical // 2) - 1, self.length // 3))
        # One caller's calls are about equally loud, so a much fainter one is an echo.
        spacing, gain = rng.choice([0.15, 0.5, 1.2]), self._gain(self._peak)
        while at < self.length:
            sound, labels = self._sound(gain)
            _paste(power, self._echoing(sound), at)
            _paste(targets, labels, at)
            at += len(sound) + 1 + int(self._typical * rng.exponential(spacing))
        if rng.random() < 0.3:
            over = self._made_up[rng.integers(_MADE_UP)]
            level = 10 ** rng.uniform(1, max(1.5, np.log10(power.max()) - 0.5))
            _paste(power, over * level, int(rng.integers(max(1, self.length - len(over)))))
        return power, targets

    def _backdrop(self) -> np.ndarray:
        rng = self._rng
        if rng.random() >= min(0.8, len(self._gaps) / self.length):
            return self._crop(self._hiss) * self._timbre(1.5)
        power = self._crop(self._gaps)
        if rng.random() < 0.4:
            power = _shifted(power, rng.normal(0, 6), NOISE)
        if rng.random() < 0.4:
            power = self._fainter(power, 10 ** rng.uniform(-1, 0))
        return power * self._timbre(1.5)

    def _sound(self, usual_gain: float) -> tuple[np.ndarray, np.ndarray]:
        """A call or another sound, and its targets."""
        rng, kind = self._rng, self._rng.random()
        if kind < _CALLS:
            sound, targets = self._call()
            sound = _shifted(sound, rng.normal(0, self._pitch_bands)) * self._timbre(_TIMBRE_DB)
            is_usual = rng.random() < 0.8
            gain = usual_gain * 10 ** rng.normal(0, 0.3) if is_usual else self._gain(sound.max())
            return sound * gain, targets
        if kind < _OFF_PITCH:
            sound = _shifted(self._call()[0], rng.choice([-1, 1]) * rng.integers(12, 32))
            return sound * self._gain(sound.max()), np.zeros(len(sound))
        if kind < _FROM_GAPS and len(self._gaps) > self._typical:
            count = max(2, int(self._typical * rng.lognormal(0, 0.5)))
            middle = np.searchsorted(self._gap_weights, rng.uniform(0, self._gap_weights[-1]))
            sound = _shifted(
                self._gap_sounds[max(0, middle - count // 2) :][:count], rng.normal(0, 3)
            )
            return sound * self._timbre(_TIMBRE_DB) * 10 ** rng.uniform(-0.5, 1), np.zeros(
                len(sound)
            )
        level = 10 ** rng.uniform(1, max(3, np.log10(self._peak) + 0.5))
        sound = self._made_up[rng.integers(_MADE_UP)] * level
        return sound, _MADE_UP_TARGET * (sound.max(axis=1) > max(10, 0.01 * sound.max()))

    def _call(self) -> tuple[np.ndarray, np.ndarray]:
        """A part of a long call, a call with what surrounds it, or a call alone."""
        rng = self._rng
        sounds, targets, frames, bands = self._calls[rng.integers(len(self._calls))]
        first, count = frames.start, frames.stop - frames.start
        if count > self.length or (count > _LONG and rng.random() < 0.5):
            part = min(int(count * rng.uniform(0.3, 1)), 150)
            first, count = first + rng.integers(count - part + 1), part
        elif rng.random() < 0.5:
            before = min(first, rng.integers(min(count, 24) // 2 + 1))
            first, count = first - before, before + count + rng.integers(min(count, 24) + 1)
        sound, heard = sounds[first:][:count], np.full(BANDS, rng.random() < 0.3)
        heard[bands] = True
        length = max(2, round(len(sound) * rng.lognormal(0, _PACE)))
        return _paced(sound * heard, length), _paced(targets[first:][:count], length)

    def _echoing(self, sound: np.ndarray) -> np.ndarray:
        """With a blurred echo, with a room's decay, or as it is."""
        rng, kind, count = self._rng, self._rng.random(), len(sound)
        if kind < 0.3 and count < 40:
            late = np.pad(sound, ((int(count * rng.uniform(0.3, 1.8)) + 1, count // 2), (0, 0)))
            echo = ndimage.uniform_filter1d(late, 1 + rng.integers(count), axis=0).clip(0)
            echo *= rng.exponential(10 ** rng.uniform(-2.5, -0.8), echo.shape)
        elif kind > 0.8:
            decay = np.exp(-1 / (self._typical * rng.uniform(0.05, 0.3)))
            longer = np.pad(sound, ((0, int(self._typical)), (0, 0)))
            echo = signal.lfilter([0, (1 - decay) * rng.uniform(0.02, 0.3)], [1, -decay], longer, 0)
        else:
            return sound
        echo[:count] += sound
        return echo

    def _gain(self, peak: float) -> float:
        """From 25 dB less, if it then still shows, to 10 dB more."""
        return 10 ** self._rng.uniform(np.clip(np.log10(_FAINTEST / max(peak, 1)), -2.5, -0.3), 1)

    def _fainter(self, power: np.ndarray, gain: float) -> np.ndarray:
        return gain * power + (1 - gain) * self._crop(self._hiss)

    def _timbre(self, decibels: float) -> np.ndarray:
        knots = self._rng.normal(0, decibels / 10, 5)
        return 10 ** np.interp(np.arange(BANDS), np.linspace(0, BANDS - 1, len(knots)), knots)

    def _crop(self, power: np.ndarray) -> np.ndarray:
        return power[(self._rng.integers(len(power)) + np.arange(self.length)) % len(power)]


def _without_noise(power: np.ndarray) -> np.ndarray:
    return power * (1 - 3 * NOISE / np.maximum(ndimage.uniform_filter(power, 3), 1e-6)).clip(0)


def _paced(frames: np.ndarray, count: int) -> np.ndarray:
    places = np.linspace(0, len(frames) - 1, count)
    before, share = places.astype(int), (places % 1).reshape(-1, *[1] * (frames.ndim - 1))
    return frames[before] * (1 - share) + frames[np.minimum(before + 1, len(frames) - 1)] * share


def _shifted(power: np.ndarray, bands: float, fill: float = 0.0) -> np.ndarray:
    step = round(float(bands))
    moved = np.roll(power, step, axis=1)
    moved[:, slice(0, step) if step >= 0 else slice(step, None)] = fill
    return moved


def _paste(scene: np.ndarray, sound: np.ndarray, at: int) -> None:
    first, end = max(at, 0), min(at + len(sound), len(scene))
    if first < end:
        scene[first:end] += sound[first - at : end - at]


def _made_up(typical: float, rng: np.random.Generator) -> np.ndarray:
    """A burst of noise, or a glide with harmonics. Either may pulse."""
    count = int(np.clip(typical * rng.lognormal(0, 0.8), 2, 150))
    time, bands = np.linspace(0, 1, count)[:, None], np.arange(BANDS) - rng.uniform(0, BANDS)
    if rng.random() < 0.25:
        sound = np.exp(-0.5 * (bands / rng.uniform(5, 40)) ** 2 - time * rng.uniform(0, 8))
    else:
        bends = rng.normal(0, rng.choice([1, 5, 12]), 5) / np.arange(1, 6) ** rng.uniform(0.5, 2)
        offsets = bands - np.polynomial.chebyshev.chebval(2 * time - 1, bends)
        width, apart = rng.choice([0.6, 1, 2, 4]), rng.uniform(5, 16)
        sound = np.exp(-0.5 * (offsets / width) ** 2)
        for number in range(1, rng.choice([1, 1, 2, 4])):
            sound += rng.uniform(0.1, 1) * np.exp(-0.5 * ((offsets - number * apart) / width) ** 2)
        sound *= np.sin(np.pi * (0.05 + 0.9 * time)) ** rng.uniform(0, 3)
    if rng.random() < 0.4:
        sound *= np.cos(time * count * rng.uniform(0.15, 1.25)) ** 4
    return sound * np.sqrt(rng.exponential(1, sound.shape))
