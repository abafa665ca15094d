"""Made-up sounds to enrol, and the `foac` command run in this process."""

import io

import numpy as np
import pandas as pd
from typer.testing import CliRunner

from common import tone, write
from foac.cli.main import app

PITCHES = {"low": 440, "high": 1_500}


def noise(seconds, seed=0, level=0.002):
    return level * np.random.default_rng(seed).standard_normal(round(seconds * 16_000))


def take(hz, number):
    """One of several slightly different examples of a tone."""
    return tone(hz * (1 + 0.01 * (number - 2))) + noise(1, number, 0.003 * (number % 3))


def tone_folders(folder, pitches=PITCHES, takes=5):
    for name, hz in pitches.items():
        for number in range(takes):
            write(folder / name / f"{number}.wav", take(hz, number))
    return folder


def recording(seconds, events, level=0.002):
    """Faint noise with a tone of 1 s at each (time, pitch)."""
    samples = noise(seconds, level=level)
    for start_s, hz in events:
        samples[round(start_s * 16_000) :][:16_000] += tone(hz)
    return samples


def run(*words, status=0):
    done = CliRunner().invoke(app, [str(word) for word in words], catch_exceptions=False)
    assert done.exit_code == status, done.output
    return done


def table_of(done):
    return pd.read_csv(io.BytesIO(done.stdout_bytes), dtype={"label": str}, keep_default_na=False)
