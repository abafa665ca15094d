"""Made-up sounds to enrol, and the `foac` command run in this process."""

import io

import numpy as np
import pandas as pd
from typer.testing import CliRunner

from common import tone, write
from foac.audio.input_log import InputLog
from foac.audio.windows.settings import WindowSettings
from foac.cli.main import app
from foac.monitoring.classifier.enrolment.examples import Examples

PITCHES = {"low": 440, "high": 1_500}
FRAME_S = 0.04  # a little over the step of a detector for such tones


def noise(seconds, seed=0, level=0.002):
    return level * np.random.default_rng(seed).standard_normal(round(seconds * 16_000))


def take(hz, number):
    """One of several slightly different examples of a tone."""
    return tone(hz * (1 + 0.01 * (number - 2))) + noise(1, number, 0.003 * (number % 3))


def tone_examples(pitches=PITCHES, takes=5):
    return {name: [take(hz, number) for number in range(takes)] for name, hz in pitches.items()}


def beep_examples(pitches=PITCHES, takes=5):
    """Tones that start and stop inside their clips. Even a random encoder's scan finds those."""
    levels = [0.002, 0, 0.002, 0, 0.004]
    return {
        name: [recording(2, [(0.5, hz * (1 + 0.005 * (n - 1)))], levels[n]) for n in range(takes)]
        for name, hz in pitches.items()
    }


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


def chirps(seconds, starts_s, seed=0):
    """Noise with a call at each time, which rises from 2 to 4 kHz in 0.2 s."""
    samples, time_s = noise(seconds, seed, 0.01), np.arange(3_200) / 16_000
    call = 0.2 * np.sin(2 * np.pi * (2_000 + 5_000 * time_s) * time_s) * np.hanning(3_200) ** 0.3
    for start_s in starts_s:
        samples[round(start_s * 16_000) :][:3_200] += call
    return samples


def labelled_chirps(folder):
    """Writes a recording of five, and returns its table."""
    starts_s = np.array([0.5, 1.6, 2.5, 3.8, 5.0])
    write(folder / "labelled/chirps.wav", chirps(6, starts_s))
    table = pd.DataFrame({"start_s": starts_s, "end_s": starts_s + 0.2, "label": "chirp"})
    table.to_csv(path := folder / "labelled/chirps.csv", index=False)
    return path


def example_windows(location, seconds=1):
    """Each example that is found there, with its window."""
    examples, windowing = Examples(location), WindowSettings(seconds=seconds)
    return list(examples.windows(windowing, InputLog(), (), examples.collector(windowing)))


def run(*words, status=0, data=None):
    done = CliRunner().invoke(app, [str(word) for word in words], data, catch_exceptions=False)
    assert done.exit_code == status, done.output
    return done


def table_of(done):
    return pd.read_csv(io.BytesIO(done.stdout_bytes), dtype={"label": str}, keep_default_na=False)
