"""Files as recorders and other programs write them."""

import struct

import av
import numpy as np

from common import write


def chunk(name, body):
    return name + struct.pack("<I", len(body)) + body + bytes(len(body) % 2)


def write_wav(path, samples, rate=16_000, before=b"", after=b""):
    """16-bit mono, with other chunks before and after the audio."""
    data = np.rint(np.asarray(samples) * 32_768).astype("<i2").tobytes()
    form = chunk(b"fmt ", struct.pack("<HHIIHH", 1, 1, rate, 2 * rate, 2, 16))
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(chunk(b"RIFF", b"WAVE" + form + before + chunk(b"data", data) + after))
    return path


def guano(**fields):
    lines = ["GUANO|Version: 1.0", *(f"{key}: {value}" for key, value in fields.items())]
    return chunk(b"guan", "\n".join(lines).encode())


def comment(text):
    return chunk(b"LIST", b"INFO" + chunk(b"ICMT", text.encode() + b"\0"))


def marker(frames):
    """What an AudioMoth writes in place of this many quiet frames."""
    digits = [1 if frames // 256 >> place & 1 else -1 for place in range(32)]
    return np.r_[digits, np.zeros(224)] / 32_768


def patch(path, offset, new):
    data = bytearray(path.read_bytes())
    data[offset : offset + len(new)] = new
    path.write_bytes(data)
    return path


def write_opus(path, samples):
    return write(path, samples, format="OGG", subtype="OPUS")


def encode(path, samples, codec, rate=16_000, **options):
    """By FFmpeg, in the container that the name asks for."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with av.open(str(path), "w", container_options=options) as container:
        stream = container.add_stream(codec, rate=rate, layout="mono")
        frame = av.AudioFrame.from_ndarray(samples[None].astype(np.float32), "fltp", "mono")
        frame.sample_rate = rate
        container.mux(stream.encode(frame) + stream.encode(None))
    return path


def save(path, *lines, encoding="utf-8", end="\n"):
    """A table. `→` stands for a tab."""
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(end.join(lines).replace("→", "\t").encode(encoding))
    return path


def contents(folder):
    """Each visible file's bytes, by its path in the folder. A survey's store is left out."""
    found = {p.relative_to(folder).as_posix(): p for p in folder.rglob("*") if p.is_file()}
    return {
        name: p.read_bytes()
        for name, p in found.items()
        if "/." not in f"/{name}" and ".sqlite" not in name
    }
