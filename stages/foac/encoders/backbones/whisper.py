"""Whisper's audio encoder (Radford et al., ICML 2023), frozen, on clips not padded to 30 s."""

from typing import Any, Literal

import torch
from pydantic import PositiveInt
from torch import Tensor, nn
from torch.nn import functional as F

from foac.audio.logmel import FrontEnd, MelPower
from foac.core.errors import FoacError
from foac.encoders.base import Encoder
from foac.encoders.pretrained import PretrainedSettings, load_pretrained, load_weights

_RATE_HZ, _FRAME, _HOP = 16_000, 400, 160
_SIZES = (
    "d_model",
    "encoder_attention_heads",
    "encoder_ffn_dim",
    "encoder_layers",
    "max_source_positions",
    "num_mel_bins",
)


class WhisperSettings(PretrainedSettings):
    frozen: Literal[True] = True
    model: str = "openai/whisper-tiny"
    depth: PositiveInt | None = None  # keep only this many transformer layers


class Whisper(Encoder[WhisperSettings]):
    Settings = WhisperSettings
    reads_features = False

    def __init__(
        self, settings: WhisperSettings, front_end: FrontEnd, config: dict[str, Any] | None = None
    ) -> None:
        from transformers.models.whisper.modeling_whisper import WhisperConfig, WhisperEncoder

        super().__init__(settings, front_end, config)
        self.own_rate_hz = _RATE_HZ
        if config is None:
            network, self.hub_commit = load_pretrained(settings, "Whisper", _fetch)
        else:
            network = WhisperEncoder(WhisperConfig.from_dict(config, attn_implementation="sdpa"))
        self.config = {name: getattr(network.config, name) for name in _SIZES}
        self.front = _WhisperLogMel(self.config["num_mel_bins"])
        self.conv1, self.conv2 = network.conv1, network.conv2
        self.positions = network.embed_positions.weight
        self.blocks = network.layers[: settings.depth]
        for name, module in list(self.blocks.named_modules()):
            if isinstance(module, nn.Linear):
                self.blocks.set_submodule(name, _ConvLinear(module))

    def layers(self, spectrograms: Tensor) -> list[Tensor]:
        states = [F.gelu(self.conv2(F.gelu(self.conv1(spectrograms)))).transpose(1, 2)]
        if (steps := states[0].shape[1]) > len(self.positions):
            longest_s = 2 * _HOP * len(self.positions) / _RATE_HZ
            raise FoacError(f"{self.settings.model} reads windows of at most {longest_s:g} s")
        state = states[0] + self.positions[:steps]
        for block in self.blocks:
            states.append(state := block(state, None))
        return [state.transpose(1, 2)[:, :, None] for state in states]


class _WhisperLogMel(nn.Module):
    """The spectrogram that Whisper was trained on: 80 dB of range, scaled to about ±1."""

    ignores_level = True

    def __init__(self, bands: int) -> None:
        super().__init__()
        self.mel = MelPower(_RATE_HZ, _FRAME, _FRAME, _HOP, bands, slaney=True)

    def forward(self, windows: Tensor) -> Tensor:
        bels = self.mel(windows)[..., :-1].clamp_min(1e-10).log10()
        return (torch.maximum(bels, bels.amax(dim=(1, 2), keepdim=True) - 8) + 4) / 4


class _ConvLinear(nn.Linear):
    """As a 1 × 1 convolution it runs in oneDNN, which in fp32 beats MKL by half on AMD."""

    def __init__(self, plain: nn.Linear) -> None:
        super().__init__(plain.in_features, plain.out_features, device="meta")
        self.weight, self.bias = plain.weight, plain.bias

    def forward(self, values: Tensor) -> Tensor:
        if values.device.type != "cpu" or torch.compiler.is_exporting():
            return super().forward(values)
        image = values.reshape(1, -1, 1, self.in_features).permute(0, 3, 1, 2)
        result = F.conv2d(image, self.weight[:, :, None, None], self.bias)
        return result.permute(0, 2, 3, 1).reshape(*values.shape[:-1], self.out_features)


def _fetch(model: str, revision: str) -> Any:
    from transformers import WhisperModel

    whole, missing = load_weights(WhisperModel, model, revision)
    if any(key.startswith("encoder.") for key in missing):
        raise FoacError(f"{model} is not a Whisper model: it lacks the encoder's weights")
    return whole.encoder


ENCODER = Whisper
