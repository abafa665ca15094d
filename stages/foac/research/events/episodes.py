"""Few-shot episodes from made-up scenes: a support as people give it, and recordings to search."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from foac.monitoring.detector.spectrogram import BANDS, NOISE, floor_of_clip, image
from foac.research.events.scenes import Chorus, Scene, Site, Species, new_species, over_floor
from foac.research.events.voices import log_uniform

LEVELS = 60  # of a stored picture, in a bel
_QUERY, _MOST_QUERIED = 256, 64  # frames in each of the two recordings to search; calls in both


@dataclass(frozen=True)
class Size:
    """Episodes of one size make a batch."""

    share: float  # of the batches
    batch: int
    fewest: int  # examples
    most: int
    wrong: int  # the most sounds that are marked wrong
    frames: int  # of the support


SIZES = {
    "one": Size(0.2, 8, 1, 1, 2, 96),
    "few": Size(0.56, 6, 2, 7, 4, 384),
    "many": Size(0.21, 4, 3, 28, 20, 1_024),
    "most": Size(0.03, 2, 29, 100, 40, 3_584),
}


@dataclass(frozen=True)
class _Piece:
    """Of a support. Spans are (n, 2), in frames."""

    power: np.ndarray  # over its floor
    right: np.ndarray
    wrong: np.ndarray
    is_gap: bool  # whether the rest of it is said to hold no call


def episodes(rng: Generator, size: Size) -> Iterator[dict[str, np.ndarray]]:
    chorus: Chorus = deque(maxlen=200)
    while True:
        species = new_species(rng)
        sounds = [species.rendition(rng, species.calls) for _ in range(3)]
        if len(chorus) > 10:
            yield _episode(rng, species, chorus, size) | {"band": _band(rng, sounds)}
        chorus.append(sounds)
        if species.voice.kind == "speech":  # talk is heard everywhere
            chorus.append([np.concatenate([s[2:-2] for s in sounds * 2])])


def _episode(rng: Generator, species: Species, chorus: Chorus, size: Size) -> dict[str, np.ndarray]:
    room = int(size.frames / species.frames / 1.6)
    count = min(round(log_uniform(rng, size.fewest, size.most + 0.4)), max(1, room))
    count = 5 if size.fewest < 5 < size.most < 10 and rng.random() < 0.5 else count
    places = 1 if rng.random() < 0.5 else min(count, int(rng.integers(2, 7)))
    sites = [Site(rng, species, chorus) for _ in range(places)]
    # Each labeller draws boxes in a way of their own, and some draw them loosely.
    slack = rng.normal([0, 0.03], 0.07) + rng.uniform(0.1, 0.4) * np.array([-1, 1]) * (
        rng.random() < 0.15
    )

    def drawn(spans: np.ndarray) -> np.ndarray:
        return spans + np.diff(spans) * (slack + rng.normal(0, 0.04, spans.shape))

    has_verdicts = rng.random() < (0.75 if size.most > 10 else 0.15)
    are_clips, pieces = rng.random() < 0.22, []
    for site, own in zip(sites, np.array_split(np.arange(count), places), strict=True):
        missed = int(rng.integers(1, 3)) * (rng.random() < 0.07)
        scene = site.record(len(own) + missed)
        right = drawn(rng.permutation(scene.calls)[: len(own)])
        most = rng.integers(1 + min(size.wrong, room - count // 2) // places) if has_verdicts else 0
        if are_clips and not has_verdicts:
            pieces += [_clip(rng, scene, span) for span in right]
        else:
            is_gap = not (are_clips or (has_verdicts and rng.random() < 0.5))
            pieces.append(
                _Piece(over_floor(scene), right, drawn(_likest(rng, scene, int(most))), is_gap)
            )
    if are_clips and rng.random() < 0.4:  # a background
        scene, none = Site(rng, species, chorus).record(0, 128), np.empty((0, 2))
        pieces.append(_Piece(over_floor(scene), none, none, True))

    pictures, calls, travels = [], [], rng.random() < (0.7 if places > 1 else 0.35)
    for number in range(2):
        site = Site(rng, species, chorus) if travels else sites[rng.integers(places)]
        is_there = rng.random() < (0.6 if travels else 0.85)
        scene = site.record(int(rng.choice([1, 3, 99, 99])) * is_there, _QUERY)
        pictures.append(image(over_floor(scene)))
        calls.append(drawn(scene.calls).clip(0, _QUERY) + number * _QUERY)
    support, right, wrong, gaps = _packed(pieces, size.frames)
    return {
        "picture": (np.concatenate([support, *pictures]) * LEVELS).round().astype(np.uint8),
        "right": _padded(right, size.most),
        "wrong": _padded(wrong, size.wrong),
        "is_gap": gaps,
        "calls": _padded(np.concatenate(calls), _MOST_QUERIED),
    }


def _likest(rng: Generator, scene: Scene, count: int) -> np.ndarray:
    """People judge what a detector finds, so wrong sounds are those that look most like calls."""
    if not count or not len(scene.others):
        return np.empty((0, 2))
    picture = image(over_floor(scene)) - np.log10(1 + NOISE)
    own, others = (
        np.array([picture[int(a) : int(b)].mean(axis=0) for a, b in spans])
        for spans in (scene.calls, scene.others)
    )
    likeness = others @ own.mean(axis=0) / np.linalg.norm(others, axis=1)
    return scene.others[(-likeness * rng.lognormal(0, 0.2, len(others))).argsort()[:count]]


def _clip(rng: Generator, scene: Scene, span: np.ndarray) -> _Piece:
    """Cut close, so that its noise floor is a guess."""
    margins = (span[1] - span[0]) * rng.choice([0.05, 0.3, 1]) * rng.random(2)
    first = max(0, round(span[0] - margins[0]))
    power = scene.power[first : max(first + 2, round(span[1] + margins[1]))]
    return _Piece(power / floor_of_clip(power), span[None] - first, np.empty((0, 2)), False)


def _packed(pieces: list[_Piece], frames: int) -> tuple[np.ndarray, ...]:
    """One picture, its right and wrong spans, and which frames are gaps.

    If it is too long, the frames that are farthest from any span are left out.
    """
    quiet, starts = np.full((6, BANDS), NOISE, np.float32), [0]
    for piece in pieces:
        starts.append(starts[-1] + len(piece.power) + len(quiet))
    power = np.concatenate([part for piece in pieces for part in (piece.power, quiet)])
    right = np.concatenate([p.right + at for p, at in zip(pieces, starts, strict=False)])
    wrong = np.concatenate([p.wrong + at for p, at in zip(pieces, starts, strict=False)])
    is_gap = np.concatenate([[p.is_gap] * len(p.power) + [False] * len(quiet) for p in pieces])
    times = np.arange(len(power))[:, None] + 0.5
    away, from_wrong = (
        np.maximum(spans[:, 0] - times, times - spans[:, 1]).min(axis=1, initial=np.inf)
        for spans in (right, wrong)
    )
    is_gap &= away > 1
    far = np.minimum(away, from_wrong).clip(0, 24)
    kept = np.sort(far.argsort(kind="stable")[:frames])
    picture = image(np.pad(power[kept], [(0, frames - len(kept)), (0, 0)], constant_values=NOISE))
    right, wrong = (np.interp(spans, kept, np.arange(len(kept))) for spans in (right, wrong))
    right, wrong = (spans[spans[:, 1] > spans[:, 0]] for spans in (right, wrong))
    return picture, right, wrong, np.pad(is_gap[kept], (0, frames - len(kept)))


def _band(rng: Generator, sounds: list[np.ndarray]) -> np.ndarray:
    """Whether each band lies in the boxes, which some labellers draw in time alone."""
    filled = np.flatnonzero(np.concatenate(sounds).max(axis=0) > log_uniform(rng, 0.003, 0.1))
    if not len(filled) or rng.random() < 0.5:
        return np.ones(BANDS, bool)
    return (np.arange(BANDS) >= filled[0] - 1) & (np.arange(BANDS) <= filled[-1] + 1)


def _padded(spans: np.ndarray, count: int) -> np.ndarray:
    """Rows of zeros stand for none."""
    return np.pad(spans[:count], [(0, max(0, count - len(spans))), (0, 0)]).astype(np.float32)
