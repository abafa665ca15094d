"""Measuring enrolment on a corpus, through the same calls that a user makes."""

import hashlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd
import torch

from foac.audio.decode import read_audio
from foac.classifier.ear import Ear
from foac.classifier.enrolment import enroll
from foac.classifier.examples import UNKNOWN
from foac.episodes.measures import auroc

RATE_HZ = 16_000
_QUERIES, _UNKNOWN_CLASSES = 15, 5
Clips = dict[str, list[Path]]  # by class


@contextmanager
def remembered_windows() -> Iterator[None]:
    """For many clip trials: each window is encoded once, and the mixes, which scans use, never."""
    quickly = Ear.quickly
    memory: dict[tuple[str, bytes], torch.Tensor] = {}

    def remembered(ear: Ear, windows: Iterable[np.ndarray]) -> torch.Tensor:
        keyed = [((ear.key, hashlib.sha1(w.tobytes()).digest()), w) for w in windows]
        if new := {key: window for key, window in keyed if key not in memory}:
            memory.update(zip(new, quickly(ear, new.values()), strict=True))
        return torch.stack([memory[key] for key, _ in keyed])

    with (
        patch("foac.classifier.evidence._MIXES", 0),
        patch.object(Ear, "quickly", remembered),
        patch.object(Ear, "exactly", lambda ear, window: remembered(ear, [window]).float()),
    ):
        yield


def clip_trial(
    clips: Clips, way: int, shot: int, background: int, rng: np.random.Generator
) -> dict[str, float]:
    """One draw, in percent. The background and the unknown queries are of different classes."""
    names = rng.permutation(sorted(clips)).tolist()
    known, unknown, rest = np.split(names, [way, way + _UNKNOWN_CLASSES])
    drawn = {name: [clips[name][i] for i in rng.permutation(len(clips[name]))] for name in names}
    others = [path for name in rest for path in clips[name]]
    others = [others[i] for i in rng.permutation(len(others))]
    classifier = enroll(
        {str(name): drawn[name][:shot] for name in known}, background=others[:background] or None
    )
    queries = {p: name for name in [*known, *unknown] for p in drawn[name][shot:][:_QUERIES]}
    table = classifier.classify(list(queries))
    truth = np.array([queries[Path(name)] for name in table.file])
    is_known, accepted = np.isin(truth, known), (table.label != UNKNOWN).to_numpy()
    result = {
        "accuracy": (table.nearest == truth)[is_known].mean(),
        "auroc": auroc(table.score.to_numpy()[None], is_known[None])[0],
        "missed": 1 - accepted[is_known].mean(),
        "unknown classes accepted": accepted[~is_known].mean(),
    }
    if background:
        fresh = classifier.classify(others[background:][:100])
        result["fresh background accepted"] = (fresh.label != UNKNOWN).mean()
    return {name: 100 * float(value) for name, value in result.items()}


@dataclass(frozen=True)
class Planted:
    label: str
    start_s: float
    end_s: float


def _sounding(path: Path) -> tuple[np.ndarray, float]:
    """A clip without its silent ends, and its level over the frames within 20 dB of its peak."""
    samples = read_audio(path, RATE_HZ).samples
    powers = np.square(samples[: len(samples) // 160 * 160], dtype=float).reshape(-1, 160).mean(1)
    first, last = np.flatnonzero(powers >= 1e-4 * powers.max())[[0, -1]]
    return samples[160 * first : 160 * (last + 1)], powers[
        powers >= 0.01 * powers.max()
    ].mean() ** 0.5


def steady_recording(beds: list[Path], seconds: float, rng: np.random.Generator) -> np.ndarray:
    """The clips in random order, at one level, each fading into the next."""
    sounds = [samples / level for samples, level in map(_sounding, beds) if len(samples) > RATE_HZ]
    fade = np.sin(np.linspace(0, np.pi / 2, RATE_HZ // 10))
    recording, at = np.zeros(round(seconds * RATE_HZ), np.float32), 0
    while at < len(recording):
        sound = 0.01 * sounds[rng.integers(len(sounds))]
        sound[: len(fade)] *= fade
        sound[-len(fade) :] *= fade[::-1]
        recording[at : at + len(sound)] += sound[: len(recording) - at]
        at += len(sound) - len(fade)
    return recording


def plant(
    recording: np.ndarray, events: Clips, decibels: float, rng: np.random.Generator
) -> list[Planted]:
    """Add each event to the recording, at a random time in a slot of its own."""
    pairs = [(label, path) for label, paths in events.items() for path in paths]
    slot, planted = len(recording) // len(pairs), []
    for number, index in enumerate(rng.permutation(len(pairs))):
        samples, level = _sounding(pairs[index][1])
        at = number * slot + int(rng.integers(slot - len(samples)))
        part = recording[at : at + len(samples)]
        part += samples * (part.std() / level * 10 ** (decibels / 20))
        planted.append(Planted(pairs[index][0], at / RATE_HZ, (at + len(samples)) / RATE_HZ))
    return planted


def _overlaps(table: pd.DataFrame, planted: list[Planted]) -> np.ndarray:
    return np.array([(table.start_s < p.end_s) & (table.end_s > p.start_s) for p in planted])


def count_found(table: pd.DataFrame, planted: list[Planted]) -> dict[str, int]:
    """An event is found if a row of its class overlaps it. A false alarm overlaps no event."""
    overlaps = _overlaps(table, planted)
    right = overlaps & np.array([table.label == p.label for p in planted])
    return {
        "found": int(right.any(axis=1).sum()),
        "misnamed": int((overlaps.any(axis=0) & ~right.any(axis=0)).sum()),
        "false alarms": int((~overlaps.any(axis=0)).sum()),
    }


def scan_trial(
    clips: Clips, steady: list[str], minutes: float, rng: np.random.Generator
) -> dict[str, object]:
    """Five classes of five examples; 60 fresh events at 10 dB; two false alarms an hour asked for.

    The threshold is set on a recording made of one half of the steady clips, and the events are
    planted in one made of the other half. A third has 60 events of classes that nothing has seen.
    """
    drawn = {name: [paths[i] for i in rng.permutation(len(paths))] for name, paths in clips.items()}
    known = rng.choice(sorted(set(clips) - set(steady)), 5, replace=False).tolist()
    background, recording = (
        steady_recording([p for name in steady for p in drawn[name][half::2]], 60 * minutes, rng)
        for half in (0, 1)
    )
    planted = plant(recording, {name: drawn[name][5:17] for name in known}, 10, rng)
    examples = {name: drawn[name][:5] for name in known}
    classifier = enroll(examples, background=(background, RATE_HZ), false_alarms=2)
    counts = count_found(classifier.scan((recording, RATE_HZ)), planted)

    strangers = [path for name in sorted(set(clips) - {*steady, *known}) for path in drawn[name]]
    recording = steady_recording([p for name in steady for p in drawn[name][1::2]], 900, rng)
    planted = plant(recording, {UNKNOWN: rng.permutation(strangers)[:60].tolist()}, 10, rng)
    taken = _overlaps(classifier.scan((recording, RATE_HZ)), planted).any(axis=1)
    return {"classes": " ".join(known), **counts, "strangers accepted": int(taken.sum())}
