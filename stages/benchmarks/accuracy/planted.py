"""Measures `scan` on clips that are planted in a recording of steady noise."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import numpy as np
import pandas as pd
import typer

from benchmarks.accuracy.clips import Clips, clips_to_test
from foac.audio.decode import read_audio
from foac.monitoring.api import enroll
from foac.monitoring.classifier.enrolment.examples import UNKNOWN

RATE_HZ, _SEED = 16_000, 1_100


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


def steady_recording(noises: list[Path], seconds: float, rng: np.random.Generator) -> np.ndarray:
    """The clips in random order, at one level, each fading into the next."""
    sounds = [
        samples / level for samples, level in map(_sounding, noises) if len(samples) > RATE_HZ
    ]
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

    impostors = [path for name in sorted(set(clips) - {*steady, *known}) for path in drawn[name]]
    recording = steady_recording([p for name in steady for p in drawn[name][1::2]], 900, rng)
    planted = plant(recording, {UNKNOWN: rng.permutation(impostors)[:60].tolist()}, 10, rng)
    taken = _overlaps(classifier.scan((recording, RATE_HZ)), planted).any(axis=1)
    return {"classes": " ".join(known), **counts, "impostors accepted": int(taken.sum())}


def main(dataset: str, steady: str, draws: Annotated[int, typer.Option(min=1)] = 2) -> None:
    """What `scan` finds in an hour of the classes STEADY, as A,B. DATASET is as for `clips`."""
    clips = clips_to_test(dataset, least=6, more=(noises := steady.split(",")))
    for draw in range(draws):
        typer.echo(scan_trial(clips, noises, 60, np.random.default_rng(_SEED + draw)))
