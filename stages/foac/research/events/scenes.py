"""Made-up recordings: a class's calls among its other calls, other voices, echoes and noise."""

import functools
from collections import deque
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator
from scipy.signal import lfilter

from foac.monitoring.detector.spectrogram import BANDS, Spectrogram, floor_of
from foac.research.events.voices import TAIL, Voice, log_uniform, new_voice, render

_NOISE_FRAMES, _LONGEST = 8_192, 96
_MOST_SIBLINGS = 14  # renditions of a voice's other calls in a scene, which then come again

Call = tuple[np.ndarray, float]  # its genes, and its usual length in frames
Chorus = deque[list[np.ndarray]]  # the rendered calls of earlier species


@dataclass(frozen=True)
class Species:
    spectrogram: Spectrogram
    voice: Voice
    frames: float  # the usual length of a call
    calls: list[Call]  # those that are the class
    others: list[Call]  # and those that are not, in the same voice
    jitter: float  # between renditions
    dialect: float  # between individuals
    pace: float  # the spread of the logarithms of its lengths
    pause: float  # between its calls, in their lengths
    sings: bool  # whether the class is one part of a song or a sentence
    ringing: float  # how many times longer it sounds than its box, as a drum does

    def individual(self, rng: Generator, amount: float) -> "Species":
        pace = rng.lognormal(0, 0.05 + amount / 3)
        calls, others = (
            [(self.voice.varied(rng, genes, amount), frames * pace) for genes, frames in own]
            for own in (self.calls, self.others)
        )
        spread = 0.3 if self.voice.kind == "speech" else amount / 5
        voice = replace(self.voice, fundamental=self.voice.fundamental * rng.lognormal(0, spread))
        return replace(self, voice=voice, calls=calls, others=others)

    def rendition(self, rng: Generator, calls: list[Call]) -> np.ndarray:
        genes, frames = calls[rng.integers(len(calls))]
        frames = min(max(3, round(frames * self.ringing * rng.lognormal(0, self.pace))), _LONGEST)
        genes = self.voice.varied(rng, genes, self.jitter)
        return render(rng, self.voice, genes, frames, self.spectrogram)


def new_species(rng: Generator, kind: str | None = None) -> Species:
    """Its calls are strings of a few syllables, so that they share some, as words do."""
    voice, frames = new_voice(rng, rng.normal(33, 6), kind), log_uniform(rng, 9, 34)
    syllables, is_speech = voice.syllables(rng, 16), voice.kind == "speech"
    kinds = 1 if is_speech else int(rng.choice([1, 2, 4, 10], p=[0.68, 0.1, 0.07, 0.15]))
    rings = voice.kind == "knock" and frames < 20 and rng.random() < 0.6
    is_plain, repeats = rings or rng.random() < (0.8 if frames < 16 else 0.35), rng.random()

    def call(spread: float) -> Call:
        count = (
            rng.integers(2, 6)
            if is_speech
            else 1 + rng.integers(int(frames // 3.5)) * (not is_plain)
        )
        is_new = np.r_[True, rng.random(count - 1) > repeats * (not is_speech)]
        chosen = rng.integers(len(syllables), size=count)[is_new.cumsum() - 1]
        return syllables[chosen], frames * rng.lognormal(0, spread)

    calls = [call(0.4 * (kinds > 1)) for _ in range(kinds)]
    others = [call(0.4) for _ in range((24 if is_speech else 12) * (kinds < 4))]
    for index, (genes, length) in enumerate(others[:4] if len(calls[0][0]) > 2 else []):
        kept = len(calls[0][0]) // 2  # a near miss starts or ends as the class does
        parts = [calls[0][0][:kept], genes[:2]] if index % 2 else [genes[:2], calls[0][0][-kept:]]
        others[index] = np.concatenate(parts), length
    others = [other for other in others if not any(_is_like(other[0], own) for own, _ in calls)]
    hop = int(rng.choice([32, 64, 128, 256], p=[0.2, 0.4, 0.25, 0.15]))
    low_hz = 0 if is_speech else int(rng.choice([0, 1_000, 2_500]))
    return Species(
        Spectrogram(16_000, hop, hop * (4 if hop < 64 else int(rng.choice([2, 4]))), low_hz, 8_000),
        voice,
        frames,
        calls,
        others,
        jitter=log_uniform(rng, 0.1 if is_speech else 0.03, 0.5),
        dialect=log_uniform(rng, 0.2 if is_speech else 0.12, 0.7),
        pace=log_uniform(rng, 0.03, 0.3) * (1 + (kinds > 2)),
        pause=0.03 if is_speech else log_uniform(rng, 0.08, 0.8),
        sings=bool(others) and rng.random() < (0.75 if is_speech or rings else 0.35),
        ringing=rng.uniform(1.5, 4) if rings else 1,
    )


def _is_like(genes: np.ndarray, other: np.ndarray) -> bool:
    """Whether two calls have the same syllables."""
    return set(genes[:, -1]) == set(other[:, -1])


@dataclass(frozen=True)
class Scene:
    power: np.ndarray  # (frames, bands)
    calls: np.ndarray  # (n, 2): the first frame of each of the class's calls, and its end
    others: np.ndarray  # the same of the sounds that a detector might take for one


class Site:
    """One individual at one place, with its neighbours, its echo and its noise."""

    def __init__(self, rng: Generator, species: Species, chorus: Chorus) -> None:
        self._rng, self._caller = rng, species.individual(rng, species.dialect)
        self._bels, self._spread = 1.4 + 4.6 * rng.random() ** 1.5, rng.uniform(0.1, 0.7)
        self._colour = 10 ** _wavy(rng, BANDS, 6, rng.uniform(0, 0.8))
        self._crowd = float(rng.choice([0.1, 0.5, 1.2, 2.2, 3.5])) * (0.25 if species.sings else 1)
        self._overlaps, self._siblings = rng.random() < 0.6, list[np.ndarray]()
        self._echo, self._fade = log_uniform(rng, 0.003, 0.5), np.exp(-1 / log_uniform(rng, 0.5, 8))
        self._gusts, self._has_insects = rng.random() ** 3 * 0.6, rng.random() < 0.15
        self._is_in_time = rng.random() < (0.5 if species.voice.kind == "knock" else 0.03)
        self._neighbours = []
        for _ in range(rng.integers(1, 5) if chorus else 0):
            shift = round(rng.normal(0, 1) * rng.choice([3, 18]))
            pace = log_uniform(rng, 0.4, 2.2)
            self._neighbours.append(
                [_moved(c, shift, pace) for c in chorus[rng.integers(len(chorus))][:3]]
            )
        if (
            species.others and rng.random() < 0.6
        ):  # a related species, or the same one's other calls
            kin = species.individual(rng, 1.0 + 1.5 * max(species.jitter, species.dialect))
            is_far = species.voice.kind != "speech" and rng.random() < 0.4
            own = kin.calls if is_far else self._caller.others
            self._neighbours.append([self._caller.rendition(rng, own) for _ in range(3)])

    def record(self, count: int, frames: int = 0) -> Scene:
        """With `count` calls, or as many of those as fit in `frames`."""
        rng = self._rng  # each bout is a little unlike the last, which five calls of one don't show
        caller = self._caller.individual(rng, self._caller.dialect * rng.uniform(0, 0.9))
        level, self._siblings = rng.normal(self._bels, 0.4), []
        shares = rng.dirichlet([rng.choice([0.3, 3])] * len(caller.calls))  # and has its favourites
        calls = [caller.calls[index] for index in rng.choice(len(shares), 20, p=shares)]
        wait = caller.frames * rng.choice([0, 0.7, 2, 5])
        between = rng.uniform(1, 5) * caller.sings
        placed, at = list[tuple[int, np.ndarray, bool | None]](), round(rng.uniform(2, 14 + wait))
        while (count or (frames and between)) and at < (frames or np.inf):
            is_call = count > 0 and rng.random() * (1 + between) < 1
            sound = caller.rendition(rng, calls) if is_call else self._sibling()
            placed.append((at, sound, is_call))
            count -= is_call
            if caller.ringing > 1 and caller.sings and rng.random() < 0.5:  # two drums at once
                placed.append((at, self._sibling(), None))
            at += self._length(sound) + round(caller.frames * caller.pause * rng.gamma(4, 0.25))
            at += round(rng.gamma(2, wait / 2)) * (not between or rng.random() < 0.12)
        power = np.zeros((frames or at + round(log_uniform(rng, 4, 200)), BANDS), np.float32)
        spans: dict[bool | None, list[tuple[int, int]]] = {True: [], False: [], None: []}
        for at, sound, kind in placed:
            bels = max(1.25, rng.normal(level, self._spread))
            sound = sound * self._colour
            _add(power, at, sound * (10**bels / sound.max()))
            spans[kind].append((at, at + self._length(sound)))
        spans[False] += self._add_neighbours(power, spans[True])
        own, others = (np.array(spans[key], float).reshape(-1, 2) for key in (True, False))
        return Scene(self._heard(power), own, others)

    def _length(self, sound: np.ndarray) -> int:
        return max(2, round((len(sound) - 2 * TAIL) / self._caller.ringing))

    def _sibling(self) -> np.ndarray:
        if len(self._siblings) < _MOST_SIBLINGS:
            self._siblings.append(self._caller.rendition(self._rng, self._caller.others))
            return self._siblings[-1]
        return self._siblings[self._rng.integers(len(self._siblings))]

    def _add_neighbours(
        self, power: np.ndarray, calls: list[tuple[int, int]]
    ) -> list[tuple[int, int]]:
        """They call in bouts. Returns the spans of those that overlap none of the `calls`."""
        rng, is_taken, apart = self._rng, np.zeros(len(power), bool), []
        for first, end in calls:
            is_taken[first:end] = True
            if self._is_in_time and self._neighbours and rng.random() < 0.5:
                sounds = self._neighbours[rng.integers(len(self._neighbours))]
                _add(power, first, sounds[0] * 10 ** rng.normal(self._bels - 0.3, 0.5))
        for _ in range(rng.poisson(self._crowd * len(power) / 90) * bool(self._neighbours)):
            sounds = self._neighbours[rng.integers(len(self._neighbours))]
            at, bels = int(rng.integers(len(power))), rng.uniform(0.7, self._bels + 0.8)
            for _ in range(rng.geometric(0.45)):
                sound = sounds[rng.integers(len(sounds))]
                end = at + len(sound) - 2 * TAIL
                if not is_taken[at:end].any():
                    _add(power, at, sound * 10 ** rng.normal(bels, 0.2))
                    apart += [(at, end)] * (end <= len(power))
                elif self._overlaps:
                    _add(power, at, sound * 10 ** min(bels, self._bels + 0.3))
                at = end + round(rng.exponential(0.5) * len(sound))
        return apart

    def _heard(self, power: np.ndarray) -> np.ndarray:
        rng, count, noise = self._rng, len(power), _noise(self._caller.spectrogram)

        def speckles() -> np.ndarray:
            return noise.take(rng.integers(len(noise)) + np.arange(count), axis=0, mode="wrap")

        for at in rng.integers(count, size=rng.poisson(count / 500)):  # clicks
            power[at : at + 2] += 10 ** (rng.uniform(0.5, 2.5) + _wavy(rng, BANDS, 4, 0.6))
        late = np.array(
            [0] * int(rng.choice([1, 1, 1, 5, 14])) + [self._echo * (1 - self._fade)], "f4"
        )
        power += lfilter(late, np.array([1, -self._fade], "f4"), power, axis=0) * speckles() ** 1.5
        lowest, highest = rng.permutation([1, rng.random()])
        slope = np.linspace(lowest, highest, BANDS, dtype=np.float32)
        level = 10 ** (_wavy(rng, count, 2 + count // 25, self._gusts)[:, None] * slope)
        if self._has_insects:
            band = np.exp(
                -np.square((np.arange(BANDS) - rng.uniform(0, BANDS)) / rng.uniform(1, 9))
            )
            pulses = np.cos(np.arange(count) * log_uniform(rng, 0.05, 1.5)) ** 6
            level += np.outer(pulses, band * log_uniform(rng, 2, 50))
        if rng.random() < 0.08:  # a codec or a recorder has left nothing above some band
            power[:, rng.integers(50, BANDS) :] *= 1e-3
        draws = int(rng.choice([1, 1, 1, 4]))  # long frames are the smoother
        return power + level * sum(speckles() for _ in range(draws)) / draws


@functools.cache
def _noise(spectrogram: Spectrogram) -> np.ndarray:
    """White noise, with a mean power of 1."""
    samples = np.random.default_rng(0).standard_normal(_NOISE_FRAMES * spectrogram.hop, np.float32)
    return (power := spectrogram.frames(samples)) / power.mean(axis=0)


def over_floor(scene: Scene) -> np.ndarray:
    return scene.power / floor_of(scene.power)


def _wavy(rng: Generator, count: int, knots: int, deviation: float) -> np.ndarray:
    heights = rng.normal(0, deviation, knots)
    return np.interp(np.arange(count) * (knots - 1) / count, range(knots), heights).astype("f4")


def _moved(sound: np.ndarray, bands: int, pace: float) -> np.ndarray:
    rows = np.linspace(0, len(sound) - 1, max(2 * TAIL + 2, round(len(sound) * pace)))
    columns = np.arange(BANDS) - bands
    inside = (columns >= 0) & (columns < BANDS)
    return sound[rows.round().astype(int)].take(columns, axis=1, mode="wrap") * inside


def _add(power: np.ndarray, at: int, sound: np.ndarray) -> None:
    first = at - TAIL
    part = power[max(0, first) : max(0, first + len(sound))]
    part += sound[max(0, -first) :][: len(part)]
