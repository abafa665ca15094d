"""From an audio file to a mono waveform at the model's sample rate."""

import io
import struct
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soundfile
import soxr

from foac.core.errors import FoacError

MIN_RATE_HZ, MAX_RATE_HZ = 1_000, 2_000_000
_BLOCK_FRAMES = 1 << 18
_SIZE_UNKNOWN = 0xFFFFFFFF


class AudioError(FoacError):
    """A clip that can't be used."""

    def __init__(self, source: object, cause: str) -> None:
        super().__init__(f"{source}: {cause}")
        self.cause = cause


@dataclass(frozen=True)
class Waveform:
    samples: np.ndarray  # float32, mono, nominally within ±1
    notes: tuple[str, ...]  # what the user should know about how it was read


def read_audio(path: Path, rate_hz: int) -> Waveform:
    """Decode a whole file. Its content decides the format, not its name."""
    try:
        if path.stat().st_size == 0:
            raise AudioError(path, "the file is empty (0 bytes). Copy it again or remove it")
        source, notes = _check_wav_header(path)
        try:
            frames, file_rate_hz = _read_libsndfile(source)
        except soundfile.LibsndfileError:
            frames, file_rate_hz = _read_ffmpeg(path)
    except OSError as error:
        raise AudioError(path, f"can't be opened ({error.strerror})") from None
    waveform = conform(frames, file_rate_hz, rate_hz, path)
    return Waveform(waveform.samples, notes + waveform.notes)


def conform(frames: np.ndarray, from_hz: int, to_hz: int, source: object) -> Waveform:
    """Mix (frames, channels) down and resample it. `source` names it in errors."""
    if frames.size == 0:
        raise AudioError(source, "holds no audio (0 frames). Export it again or remove it")
    if not np.isfinite(frames).all():
        raise AudioError(source, "holds NaN or infinite samples. Export it again or remove it")
    if not MIN_RATE_HZ <= from_hz <= MAX_RATE_HZ:
        limits = f"{MIN_RATE_HZ} to {MAX_RATE_HZ} Hz"
        raise AudioError(source, f"its sample rate, {from_hz} Hz, is outside {limits}")
    notes = []
    samples = frames.mean(axis=1, dtype=np.float32)
    if frames.shape[1] > 1:
        powers = [_power(channel) for channel in frames.T]
        # One live channel among n leaves 1/n² of its power; far less means cancellation.
        if _power(samples) < 0.1 * max(powers) / len(powers) ** 2:
            loudest = int(np.argmax(powers))
            samples = np.ascontiguousarray(frames[:, loudest], dtype=np.float32)
            notes.append(f"its channels cancel when mixed, so channel {loudest + 1} is used alone")
    if from_hz != to_hz:
        before = _power(samples)
        samples = soxr.resample(samples, from_hz, to_hz)
        if from_hz < to_hz:
            notes.append(f"upsampled from {from_hz} Hz, so it is empty above {from_hz // 2} Hz")
        elif len(samples) and _power(samples) < 0.1 * before:
            notes.append(f"most of its energy lies above the model's band (0 to {to_hz // 2} Hz)")
    return Waveform(samples, tuple(notes))


def _power(samples: np.ndarray) -> float:
    return float(np.square(samples, dtype=np.float64).mean())


def _check_wav_header(path: Path) -> tuple[Path | io.BytesIO, tuple[str, ...]]:
    """Catch the WAV files that libsndfile reads short without a word. The file is not changed."""
    size = path.stat().st_size
    with path.open("rb") as file:
        start = file.read(12)
        if start[:4] != b"RIFF" or start[8:] != b"WAVE":
            return path, ()
        while len(chunk := file.read(8)) == 8:
            name, promised = struct.unpack("<4sI", chunk)
            if name != b"data":
                file.seek(promised + promised % 2, io.SEEK_CUR)
                continue
            offset = file.tell()
            present = size - offset
            if promised in (0, _SIZE_UNKNOWN) and present > 0:
                file.seek(0)
                mended = bytearray(file.read())
                mended[offset - 4 : offset] = struct.pack("<I", min(present, _SIZE_UNKNOWN))
                return io.BytesIO(mended), (
                    "its header was never finished; the audio is recovered",
                )
            if promised > present:
                return path, (f"cut off: its header promises {promised} bytes, it has {present}",)
            break
    return path, ()


def _read_libsndfile(source: Path | io.BytesIO) -> tuple[np.ndarray, int]:
    # Python opens the file, since libsndfile takes hints from a name and garbles some names.
    stream = source.open("rb") if isinstance(source, Path) else source
    with stream, soundfile.SoundFile(stream) as file:
        # An MP3's frame count can be an estimate, so read until nothing comes.
        blocks = [np.empty((0, file.channels), np.float32)]
        while len(block := file.read(_BLOCK_FRAMES, dtype="float32", always_2d=True)):
            blocks.append(block)
        return np.concatenate(blocks), file.samplerate


def _read_ffmpeg(path: Path) -> tuple[np.ndarray, int]:
    import av

    # Containers of audio only: a playlist in disguise must not make FFmpeg open other files.
    formats = {"format_whitelist": "mov,aac,mp3,ogg,flac,wav,matroska,asf,amr,caf,aiff,wv"}
    try:
        with path.open("rb") as file, av.open(file, "r", container_options=formats) as container:
            stream = container.streams.audio[0]
            to_float = av.AudioResampler(format="fltp")
            frames = [f for raw in container.decode(stream) for f in to_float.resample(raw)]
            return np.concatenate([f.to_ndarray() for f in frames], axis=1).T, frames[0].sample_rate
    except (av.FFmpegError, IndexError, ValueError, OSError):
        cause = "is corrupt or not audio. Export it again, as WAV or FLAC, or remove it"
        raise AudioError(path, cause) from None
