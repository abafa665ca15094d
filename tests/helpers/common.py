"""Small made-up inputs that several test files share."""

from pathlib import Path

from pipeline.params import Params

import av
import numpy as np
import pytest
import soundfile
import torch

from foac.methods.base import Banks, Task
from foac.methods.registry import find_method

ROOT = Path(__file__).parents[2]
SHARED = ROOT.parent / "shared"
ENTRIES = Params(ROOT / "params.yaml")["methods"]


def needs_shared(*parts):
    path = SHARED.joinpath(*parts)
    return pytest.mark.skipif(not path.exists(), reason=f"../shared/{'/'.join(parts)} is absent")


def tone(hz=440.0, seconds=1.0, rate=16_000):
    return 0.5 * np.sin(2 * np.pi * hz * np.arange(round(seconds * rate)) / rate)


def write(path, samples=None, rate=16_000, **options):
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file:
        options.setdefault("format", "FLAC" if path.suffix == ".flac" else "WAV")
        soundfile.write(file, tone() if samples is None else samples, rate, **options)
    return path


def write_m4a(path):
    """The tone, as a phone would store it."""
    with av.open(path, "w") as container:
        stream = container.add_stream("aac", rate=44_100, layout="mono")
        frame = av.AudioFrame.from_ndarray(
            tone(rate=44_100)[None].astype(np.float32), "fltp", "mono"
        )
        frame.sample_rate = 44_100
        container.mux(stream.encode(frame) + stream.encode(None))


def sound(kind, take, seconds=0.2, rate=16_000):
    """A clip of class number `kind`: its own pitch, in noise that differs with `take`."""
    samples = tone(200 * 1.2**kind, seconds, rate)
    return samples + 0.1 * np.random.default_rng([kind, take]).standard_normal(len(samples))


def write_classes(folder, classes, clips):
    for kind in range(classes):
        for take in range(clips):
            write(folder / f"kind{kind}" / f"{take}.wav", sound(kind, take))
    return folder


def clustered(classes, clips, width=16, spread=1.0, seed=0):
    """Embeddings around a centre for each class, and their labels."""
    rng = np.random.default_rng(seed)
    centres = rng.standard_normal((classes, width)).repeat(clips, axis=0)
    labels = [f"kind{kind}" for kind in range(classes) for _ in range(clips)]
    return (centres + spread * rng.standard_normal(centres.shape)).astype(np.float32), labels


def tiny_whisper(folder, seed=0):
    """A Whisper folder with random weights."""
    from transformers import WhisperConfig, WhisperModel

    torch.manual_seed(seed)
    sizes = {
        f"{side}_{name}": size
        for side in ("encoder", "decoder")
        for name, size in {"layers": 1, "attention_heads": 2, "ffn_dim": 16}.items()
    }
    tokens = dict.fromkeys(
        ["pad_token_id", "bos_token_id", "eos_token_id", "decoder_start_token_id"], 0
    )
    config = WhisperConfig(d_model=16, vocab_size=4, max_source_positions=300, **sizes, **tokens)
    WhisperModel(config).save_pretrained(folder)
    return folder


def build(name, width=16, base=12, **settings):
    """A method in evaluation mode, with the settings class's defaults."""
    torch.manual_seed(0)
    banks = Banks(torch.rand(base, width), torch.randn(base, width))
    return find_method(name, settings).build(banks).eval()


def random_task(way=3, shot=2, queries=7, positions=4, width=16, episodes=2):
    generator = torch.Generator().manual_seed(1)
    support = torch.rand(episodes, way * shot, positions, width, generator=generator)
    pool = torch.rand(episodes, queries, positions, width, generator=generator)
    labels = torch.arange(way).repeat_interleave(shot).expand(episodes, -1)
    return Task(support, labels, pool, way)


def vector_task(support, queries):
    """One episode with one support vector a class."""
    as_maps = [torch.as_tensor(rows).float()[None, :, None] for rows in (support, queries)]
    return Task(as_maps[0], torch.arange(len(support))[None], as_maps[1], len(support))


def close(actual, expected, tolerance=1e-4):
    expected = torch.as_tensor(expected, dtype=actual.dtype).expand_as(actual)
    torch.testing.assert_close(actual, expected, atol=tolerance, rtol=tolerance)
