"""Small models with random weights, in place of published ones, and sounds that only they part."""

import numpy as np
import onnx
import torch
import transformers
from onnx import TensorProto, helper, numpy_helper

from common import tone

RATE_HZ, STEP, BANDS, CHANNELS = 32_000, 1_000, 4, 8
HIGH_PITCHES = {"ten": 10_000, "fourteen": 14_000}
_TRANSFORMER = {
    "hidden_size": 16,
    "num_hidden_layers": 2,
    "num_attention_heads": 2,
    "intermediate_size": 16,
}
_WAVEFORM = _TRANSFORMER | {
    "conv_dim": (8, 8),
    "conv_kernel": (20, 16),
    "conv_stride": (20, 16),
    "num_conv_pos_embeddings": 4,
    "num_conv_pos_embedding_groups": 2,
}
_TINY = {
    "wav2vec2": ("Wav2Vec2FeatureExtractor", {}, _WAVEFORM),
    "wavlm": ("Wav2Vec2FeatureExtractor", {"do_normalize": False}, _WAVEFORM),
    "hubert": ("Wav2Vec2FeatureExtractor", {}, _WAVEFORM),
    "wav2vec2-bert": ("SeamlessM4TFeatureExtractor", {}, _TRANSFORMER),
    "audio-spectrogram-transformer": (
        "ASTFeatureExtractor",
        {"num_mel_bins": 36, "max_length": 200},
        _TRANSFORMER | {"num_mel_bins": 36, "max_length": 200},
    ),
    "speech_to_text": (
        "Speech2TextFeatureExtractor",
        {},
        {"d_model": 16, "encoder_layers": 2, "decoder_layers": 1, "vocab_size": 8}
        | {"encoder_ffn_dim": 16, "decoder_ffn_dim": 16, "conv_channels": 16},
    ),
}
TRANSFORMER_KINDS = list(_TINY)


def tiny_transformer(folder, seed=0, kind="wav2vec2", rate_hz=16_000):
    """A folder with a model of that `model_type`, and its feature extractor."""
    torch.manual_seed(seed)
    extractor, options, sizes = _TINY[kind]
    config = transformers.AutoConfig.for_model(kind, **sizes)
    transformers.AutoModel.from_config(config).save_pretrained(folder)
    getattr(transformers, extractor)(sampling_rate=rate_hz, **options).save_pretrained(folder)
    return folder


def tiny_onnx(
    path,
    outputs=("embedding",),
    shape=("batch", "samples"),
    metadata=None,
    seed=0,
    step=STEP,
    copies=1,
    **saving,
):
    """A filter bank for 32 kHz, with a step every `step` samples. `shape` is that of `inputs`.

    Its outputs are chosen from `embedding` (batch, channels), `spatial_embedding` (batch, steps, 4,
    channels), `ct`, `tc` and `cft`, whose names give their axes, `logits` and `unbatched`. They
    hold `copies` of its 8 channels.
    """
    filters, rng = BANDS * CHANNELS, np.random.default_rng(seed)
    cycles = (np.arange(filters)[:, None] + rng.uniform(0.3, 0.7, (filters, 1))) / filters / 2
    constants = {
        "filters": (np.cos(2 * np.pi * cycles * np.arange(64)) * np.hanning(64))[:, None],
        "as_signal": np.array([1 if len(shape) == 1 else 0, 1, -1]),
        "as_grid": np.array([0, CHANNELS * copies, BANDS, -1]),
        "copies": np.array([1, copies, 1]),
        "first": np.array([0]),
    }
    nodes = [
        helper.make_node("Reshape", ["inputs", "as_signal"], ["signal"]),
        helper.make_node("Conv", ["signal", "filters"], ["filtered"], strides=[5], pads=[32, 31]),
        helper.make_node("Abs", ["filtered"], ["size"]),
        helper.make_node(
            "AveragePool", ["size"], ["mean"], kernel_shape=[step // 5], strides=[step // 5]
        ),
        helper.make_node("Tile", ["mean", "copies"], ["ct"]),
        helper.make_node("Transpose", ["ct"], ["tc"], perm=[0, 2, 1]),
        helper.make_node("Reshape", ["ct", "as_grid"], ["cft"]),
        helper.make_node("Transpose", ["cft"], ["spatial_embedding"], perm=[0, 3, 2, 1]),
        helper.make_node("ReduceMean", ["cft"], ["embedding"], axes=[2, 3], keepdims=0),
        helper.make_node("Neg", ["embedding"], ["logits"]),
        helper.make_node("Squeeze", ["tc", "first"], ["unbatched"]),
    ]
    graph = helper.make_graph(
        nodes if "unbatched" in outputs else nodes[:-1],
        "stand_in",
        [helper.make_tensor_value_info("inputs", TensorProto.FLOAT, shape)],
        [helper.make_tensor_value_info(name, TensorProto.FLOAT, None) for name in outputs],
        [
            numpy_helper.from_array(v.astype(np.float32 if name == "filters" else np.int64), name)
            for name, v in constants.items()
        ],
    )
    model = helper.make_model(graph, ir_version=8, opset_imports=[helper.make_opsetid("", 17)])
    helper.set_model_props(model, {"sample_rate": str(RATE_HZ)} if metadata is None else metadata)
    path.parent.mkdir(parents=True, exist_ok=True)
    onnx.save(model, path, **saving)
    return path


def high_recording(seconds, events, seed=0):
    """Noise at 32 kHz, with a smooth beep of 0.5 s at each (time, pitch)."""
    samples = 0.002 * np.random.default_rng(seed).standard_normal(round(seconds * RATE_HZ))
    for start_s, hz in events:
        beep = tone(hz, 0.5, RATE_HZ) * np.hanning(RATE_HZ // 2) ** 0.3
        samples[round(start_s * RATE_HZ) :][: len(beep)] += beep
    return samples


def high_examples(takes=4):
    """Two classes that differ only above 8 kHz."""
    return {
        name: [high_recording(1.5, [(0.5, hz + 20 * n)], seed=hz + n) for n in range(takes)]
        for name, hz in HIGH_PITCHES.items()
    }
