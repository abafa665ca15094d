"""Synthetic spoken words: a small dataset whose classes differ in time, and not in timbre."""

import io
import shutil
import subprocess
from pathlib import Path

import numpy as np
import soundfile
import soxr
from scipy.signal import fftconvolve

from foac.core.errors import FoacError
from foac.core.files import atomic_folder
from foac.core.progress import progress

_WORDS = (
    "back bad bell black blue boat book call close cold dark door east fan fast gate green help "
    "home hot lamp light lock loud low moon more mute near next north open pause play rain red "
    "ring room send shut slow south start warm west"
)
_ACCENTS = ("en-gb", "en-us", "en-gb-scotland", "en-gb-x-gbclan", "en-gb-x-rp", "en-029")
_VOICES = (
    "m1 m2 m3 m4 m5 m6 m7 f1 f2 f3 f4 f5 klatt klatt2 klatt3 klatt4 adam Alex Alicia Andrea Andy "
    "Annie aunty belinda boris david grandma linda paul steph"
)
_RATE_HZ = 16_000  # and a clip lasts a second


def write_words(target: Path, clips: int) -> None:
    """A folder for each word. Its clips vary in voice, accent, speed, pitch, start and room."""
    if shutil.which("espeak-ng") is None:
        raise FoacError("espeak-ng is not installed, and it speaks the words")
    if target.exists():
        raise FoacError(f"{target}: already exists. Choose a new folder")
    with atomic_folder(target) as folder:
        for number, word in enumerate(progress(_WORDS.split(), "speaking", unit="word")):
            rng = np.random.default_rng(number)
            (folder / word).mkdir()
            for index in range(clips):
                clip = _recorded(_spoken(word, rng), rng)
                soundfile.write(folder / word / f"{index:03}.flac", clip, _RATE_HZ)


def _spoken(word: str, rng: np.random.Generator) -> np.ndarray:
    voice = f"{rng.choice(_ACCENTS)}+{rng.choice(_VOICES.split())}"
    speed, pitch = rng.integers(110, 210), rng.integers(20, 80)
    command = ["espeak-ng", "--stdout", "-z", "-v", voice, "-s", str(speed), "-p", str(pitch), word]
    wave = subprocess.run(command, capture_output=True, check=True).stdout
    samples, rate_hz = soundfile.read(io.BytesIO(wave))
    return np.trim_zeros(soxr.resample(samples, rate_hz, _RATE_HZ))[:_RATE_HZ]


def _recorded(speech: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Anywhere in the clip, with an echo, and 10 to 35 dB above a noise of any slope."""
    time_s = np.arange(_RATE_HZ // 4) / _RATE_HZ
    room = rng.uniform(0, 0.06) * rng.standard_normal(len(time_s))
    room *= np.exp(-time_s / rng.uniform(0.01, 0.07))
    room[0] = 1
    start = int(rng.integers(_RATE_HZ - len(speech) + 1))
    clip = fftconvolve(np.pad(speech, (start, _RATE_HZ)), room)[:_RATE_HZ]
    spectrum = np.fft.rfft(rng.standard_normal(_RATE_HZ))
    noise = np.fft.irfft(spectrum / (np.arange(len(spectrum)) + 50) ** rng.uniform(0, 1))
    clip += noise * clip.std() / noise.std() / 10 ** (rng.uniform(10, 35) / 20)
    return 0.9 * clip / np.abs(clip).max()
