"""Made-up animals: short calls in noise, with their labels."""

import numpy as np
import pandas as pd
import soundfile
from scipy import signal

from foac.audio.windows.settings import WindowSettings
from foac.monitoring.classifier.excerpts.excerpt import Box, Excerpt, as_flac
from foac.monitoring.classifier.fitting.detectors import fit_detector
from foac.monitoring.classifier.support import SupportSet

RATE_HZ = 32_000
# From, to, and seconds. `high` lies above what the encoders hear.
GLIDES = {"up": (2_000, 3_000, 0.15), "down": (3_000, 2_000, 0.15), "high": (13_000, 11_000, 0.05)}
FIVE = [1.0, 2.4, 3.5, 5.1, 6.6]


def scene(seconds, starts_s, seed=0):
    """Noise with a call of each kind at each of its times. The calls vary a little."""
    rng = np.random.default_rng(seed)
    samples = 0.003 * rng.standard_normal(round(seconds * RATE_HZ))
    for name, times in starts_s.items():
        first_hz, last_hz, length_s = GLIDES[name]
        time = np.arange(round(length_s * RATE_HZ)) / RATE_HZ
        for start_s in times:
            pitch, level = rng.normal(1, 0.01), rng.uniform(0.03, 0.1)
            call = signal.chirp(time, pitch * first_hz, length_s, pitch * last_hz)
            call *= level * signal.windows.tukey(len(time), 0.2)
            samples[round(start_s * RATE_HZ) :][: len(time)] += call
    return samples.astype(np.float32)


def spans(name, starts_s):
    return np.array([(start_s, start_s + GLIDES[name][2]) for start_s in starts_s])


def band_of(name):
    low_hz, high_hz = sorted(GLIDES[name][:2])
    return 0.95 * low_hz, 1.05 * high_hz


def labelled(folder, samples, starts_s):
    """A folder with the recording and its table."""
    folder.mkdir(exist_ok=True)
    soundfile.write(folder / "calls.wav", samples, RATE_HZ)
    rows = [(*span, *band_of(n), n) for n, times in starts_s.items() for span in spans(n, times)]
    table = pd.DataFrame(rows, columns=["start_s", "end_s", "low_hz", "high_hz", "label"])
    table.to_csv(folder / "calls.csv", index=False)
    return folder


def clip_of(samples, label):
    return Excerpt(as_flac(samples), RATE_HZ, label=label)


def detector_for(name, as_clips):
    if as_clips:
        excerpts = tuple(clip_of(scene(1, {name: [0.4]}, seed), name) for seed in range(5))
    else:
        boxes = tuple(Box(name, *span, band_of(name)) for span in spans(name, FIVE))
        excerpts = (Excerpt(as_flac(scene(8, {name: FIVE})), RATE_HZ, boxes=boxes),)
    return fit_detector(name, SupportSet(WindowSettings(seconds=1), [], (), excerpts)).detector
