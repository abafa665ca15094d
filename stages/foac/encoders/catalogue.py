"""The frozen encoders that have a short name. params.yaml spells the same entries out."""

from typing import Any

NAMED_ENCODERS: dict[str, dict[str, Any]] = {
    "imagenet18": {"model": "resnet18.a1_in1k", "frozen": True},
    "whisper_tiny": {"backbone": "whisper", "model": "openai/whisper-tiny"},
    "whisper_base": {"backbone": "whisper", "model": "openai/whisper-base"},
    "wav2vec2": {"backbone": "transformers", "model": "facebook/wav2vec2-base-960h"},
    "perch": {
        "backbone": "onnx",
        "model": "justinchuby/Perch-onnx",
        "file": "perch_v2_no_dft.onnx",
        "sample_rate_hz": 32_000,
        "peak": 0.25,  # as perch-hoplite scales its windows
        "outputs": ["spatial_embedding", "embedding"],
        "axes": "tfc",
    },
}
