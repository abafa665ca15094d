"""Measures `scan` on speech: words that are said in the pauses of talk, and who is talking."""

from pathlib import Path
from typing import Annotated

import numpy as np
import pandas as pd
import typer

from foac import enroll
from foac.audio.decode import read_audio

_RATE_HZ, _SHOTS, _TALKERS = 16_000, 5, 5
Sound = tuple[str, Path]  # its class, which is empty for other talk


def _joined(sounds: list[Sound], rng: np.random.Generator) -> tuple[np.ndarray, pd.DataFrame]:
    """One after another at one level, with pauses and faint noise; and where each lies."""
    parts, rows, at = [], [], 0
    for label, path in (sounds[index] for index in rng.permutation(len(sounds))):
        samples, pause = read_audio(path, _RATE_HZ).samples, round(rng.uniform(0.3, 1) * _RATE_HZ)
        parts += [np.zeros(pause, np.float32), 0.3 * samples / np.abs(samples).max()]
        at += pause + len(samples)
        rows.append((label, (at - len(samples)) / _RATE_HZ, at / _RATE_HZ))
    noise = 3e-4 * rng.standard_normal(at, np.float32)
    return np.concatenate(parts) + noise, pd.DataFrame(rows, columns=["label", "start_s", "end_s"])


def _trial(
    examples: dict[str, list[Path]], sounds: list[Sound], rng: np.random.Generator
) -> dict[str, float]:
    """An event is in the sound that holds its middle. Shares are in percent."""
    recording, truth = _joined(sounds, rng)
    found = enroll(examples).scan(recording, _RATE_HZ)
    places = truth.start_s.searchsorted((found.start_s + found.end_s).to_numpy(float) / 2) - 1
    said, is_known = truth.label.to_numpy()[places], truth.label != ""
    other_hours = (truth.end_s - truth.start_s)[~is_known].sum() / 3600
    return {
        "found": 100 * len(set(places[said == found.label])) / is_known.sum(),
        "misnamed": 100 * len(set(places[(said != found.label) & (said != "")])) / is_known.sum(),
        "others accepted": 100 * len(set(places[said == ""])) / (~is_known).sum(),
        "false alarms an hour": (said == "").sum() / other_hours,
    }


def words_trial(words: Path, talk: list[Path], rng: np.random.Generator) -> dict[str, float]:
    """Three words, which people who gave no example then say."""
    clips = pd.read_csv(words / "clips.csv").sample(frac=1, random_state=rng)
    clips = clips.groupby("label").filter(lambda own: own.group.nunique() > 2 * _SHOTS)
    clips = clips[clips.label.isin(rng.choice(sorted(set(clips.label)), 3, replace=False))]
    chosen = clips.drop_duplicates(["label", "group"]).groupby("label").head(_SHOTS)
    examples = {str(label): [words / p for p in own] for label, own in chosen.groupby("label").path}
    said = [
        (row.label, words / row.path) for row in clips[~clips.group.isin(chosen.group)].itertuples()
    ]
    return _trial(examples, said + [("", path) for path in talk], rng)


def voices_trial(speakers: list[list[Path]], rng: np.random.Generator) -> dict[str, float]:
    """Five voices, among as many strangers."""
    known, others = speakers[:_TALKERS], speakers[_TALKERS : 2 * _TALKERS]
    examples = {own[0].parent.name: own[:_SHOTS] for own in known}
    said = [(path.parent.name, path) for own in known for path in own[_SHOTS:]]
    return _trial(examples, said + [("", path) for own in others for path in own[:10]], rng)


def main(
    words: Path,
    speakers: Path,
    draws: Annotated[int, typer.Option(min=1)] = 3,
    utterances: Annotated[int, typer.Option(min=1, help="Of talk around the words.")] = 300,
    seed: int = 0,
) -> None:
    """What `scan` finds with no background. WORDS has a clips.csv, and SPEAKERS a folder each."""
    voices = [sorted(folder.iterdir()) for folder in sorted(speakers.iterdir()) if folder.is_dir()]
    every, results = [path for own in voices for path in own], []
    for rng in (np.random.default_rng([seed, draw]) for draw in range(draws)):
        talk = [every[index] for index in rng.permutation(len(every))[:utterances]]
        results.append({"of": "words"} | words_trial(words, talk, rng))
        drawn = [voices[index] for index in rng.permutation(len(voices))]
        results.append({"of": "voices"} | voices_trial(drawn, rng))
    typer.echo(pd.DataFrame(results).groupby("of").mean().round(1).to_csv(), nl=False)
