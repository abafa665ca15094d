"""The encoder: ResNet18 on log-Mel spectrograms, and its file."""

import json
from pathlib import Path
from typing import Any, Literal

import timm
import torch
from safetensors import safe_open
from safetensors.torch import load_file, save_file
from torch import Tensor, nn

from foac.core.compute import device, state_of
from foac.core.errors import FoacError

WIDTH = 512
IMAGENET = "resnet18.a1_in1k"
FORMAT_VERSION = 1
_NARROW_FRAMES = 16
Weights = Literal["scratch", "imagenet"]


class Encoder(nn.Module):
    """Log-Mels (clips, bands, frames) to feature maps (clips, 512, bands / 32, frames / 32)."""

    def __init__(self, bands: int, weights: Weights = "scratch") -> None:
        super().__init__()
        self.band_norm = nn.BatchNorm1d(bands)
        self.resnet = _resnet(weights)
        # ReLU and max-pooling commute, and pooling first leaves ReLU a quarter of the values.
        self.resnet.act1, self.resnet.maxpool = self.resnet.maxpool, self.resnet.act1
        self.to(device(), memory_format=torch.channels_last)  # type: ignore[call-overload]

    def forward(self, log_mels: Tensor) -> Tensor:
        images = self.band_norm(log_mels)[:, None]
        if images.shape[-1] > _NARROW_FRAMES:
            return self.resnet.forward_features(images).float()
        # In bf16, oneDNN leaves garbage in the gradient of a strided convolution one column wide.
        with torch.autocast("cpu", enabled=False):
            return self.resnet.forward_features(images.float())


def _resnet(weights: Weights) -> Any:
    try:
        return timm.create_model(IMAGENET, weights == "imagenet", in_chans=1, num_classes=0)
    except Exception as error:  # the hub's client has many kinds of failure
        if weights == "scratch":
            raise
        raise FoacError(
            f"the ImageNet weights (timm/{IMAGENET} on huggingface.co) can't be loaded: {error}\n"
            "Connect once, or set the dataset's `pretrain.weights` to scratch"
        ) from None


def save_encoder(encoder: Encoder, front_end: dict[str, Any], path: Path) -> None:
    """The front end's settings travel with the weights."""
    # One key, because safetensors writes several in an order that varies between runs.
    about = json.dumps({"format_version": FORMAT_VERSION, "front_end": front_end})
    save_file(state_of(encoder), path, {"foac": about})


def load_encoder(path: Path) -> Encoder:
    with safe_open(path, "pt") as file:
        about = json.loads(file.metadata()["foac"])
    encoder = Encoder(about["front_end"]["bands"])
    encoder.load_state_dict(load_file(path))
    return encoder.eval()
