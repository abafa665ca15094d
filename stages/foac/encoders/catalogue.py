"""The frozen encoders that have a short name. params.yaml spells the same entries out."""

from typing import Any

NAMED_ENCODERS: dict[str, dict[str, Any]] = {
    "imagenet18": {"model": "resnet18.a1_in1k", "frozen": True},
    "whisper_tiny": {"backbone": "whisper", "model": "openai/whisper-tiny"},
    "whisper_base": {"backbone": "whisper", "model": "openai/whisper-base"},
}
