"""An audio model of the transformers library, frozen. Its hidden states are the layers."""

import json
import math
from typing import Any, Literal

import torch
from pydantic import PositiveInt
from torch import Tensor, nn

from foac.audio.logmel import FrontEnd
from foac.core.errors import FoacError
from foac.encoders.base import Encoder
from foac.encoders.pretrained import PretrainedSettings, load_pretrained, load_weights

_AST, _AST_FRAME_S = "audio-spectrogram-transformer", 0.01
_WAVEFORM_EXTRACTOR = "Wav2Vec2FeatureExtractor"
# With either above 0 a model has a mask embedding. Many files lack it, and it would be random.
_MASKING = ("mask_time_prob", "mask_feature_prob")
# Keys of a config that name code or paths. `_attn_implementation` and its like are left out too.
_NOT_STORED = ("_", "auto_map", "attn_implementation", "experts_implementation")


class TransformersSettings(PretrainedSettings):
    frozen: Literal[True] = True
    model: str = "facebook/wav2vec2-base-960h"
    depth: PositiveInt | None = None  # keep only this many transformer layers


class Transformers(Encoder[TransformersSettings]):
    Settings = TransformersSettings
    reads_features = False

    def __init__(
        self,
        settings: TransformersSettings,
        front_end: FrontEnd,
        config: dict[str, Any] | None = None,
    ) -> None:
        super().__init__(settings, front_end, config)
        if config is None:
            (whole, self.extractor), self.hub_commit = load_pretrained(
                settings, "transformers", self._fetch
            )
            self.config = {"model": _stored(whole.config), "extractor": _stored(self.extractor)}
        else:
            whole, self.extractor = _build(config)
        self.network = (whole.get_encoder() if whole.config.is_encoder_decoder else whole).eval()
        self.front, self.own_rate_hz = nn.Identity(), self.extractor.sampling_rate
        self.fingerprinted = {
            key: getattr(self.extractor, key, None)
            for key in ("sampling_rate", "do_normalize", "mean", "std")
        }
        if type(self.extractor).__name__ != _WAVEFORM_EXTRACTOR:
            self.export_obstacle = f"{settings.model} computes its spectrogram outside torch"
        if config is None:
            self._require_hidden_states()

    def layers(self, spectrograms: Tensor) -> list[Tensor]:
        """It gets waveforms, (clips, samples)."""
        inputs = self._inputs(spectrograms)
        states = self.network(**inputs, output_hidden_states=True).hidden_states
        if self.network.config.model_type == _AST:
            return self._patches(states, spectrograms.shape[1] / self.extractor.sampling_rate)
        return [state.mT[:, :, None] for state in states]

    def _inputs(self, windows: Tensor) -> dict[str, Tensor]:
        if type(self.extractor).__name__ == _WAVEFORM_EXTRACTOR:
            # All that it does to windows of one length. In torch, that can be exported.
            if self.extractor.do_normalize:
                windows = nn.functional.layer_norm(windows, windows.shape[1:], eps=1e-7)
            return {"input_values": windows}
        with torch.autocast("cpu", enabled=False):
            inputs = self.extractor(
                list(windows.cpu().numpy()), sampling_rate=self.own_rate_hz, return_tensors="pt"
            )
        return dict(inputs.to(windows.device))

    def _patches(self, states: list[Tensor], seconds: float) -> list[Tensor]:
        """AST's tokens on their grid, without its two class tokens or the steps of its padding."""
        config = self.network.config
        if seconds > (longest_s := config.max_length * _AST_FRAME_S):
            raise FoacError(f"{self.settings.model} reads windows of at most {longest_s:g} s")
        bands = (config.num_mel_bins - config.patch_size) // config.frequency_stride + 1
        steps = math.ceil(round(seconds / _AST_FRAME_S) / config.time_stride)
        return [state[:, 2:].mT.unflatten(2, (bands, -1))[..., :steps] for state in states]

    def _fetch(self, model: str, revision: str) -> tuple[Any, Any]:
        from transformers import AutoFeatureExtractor, AutoModel

        config = _audio_config(model, revision)
        for key in _MASKING:
            if hasattr(config, key):
                setattr(config, key, 0.0)
        if self.settings.depth:
            config.num_hidden_layers = min(self.settings.depth, config.num_hidden_layers)
        extractor = AutoFeatureExtractor.from_pretrained(
            model, revision=revision, trust_remote_code=False
        )
        network, missing = load_weights(
            AutoModel, model, revision, config=config, trust_remote_code=False
        )
        if missing:
            raise FoacError(
                f"{model}: lacks {len(missing)} of the weights that its config.json calls for, "
                f"such as {missing[0]}"
            )
        return network, extractor

    @torch.no_grad()
    def _require_hidden_states(self) -> None:
        problem = f"{self.settings.model}: is not a model from audio alone to hidden states"
        time = torch.arange(self.extractor.sampling_rate // 2)
        try:
            ranks = {layer.ndim for layer in self.layers(time.sin()[None])}
        except Exception as error:  # each model fails in its own way
            raise FoacError(f"{problem} ({error}). Export it to ONNX, and give that") from None
        if ranks != {4}:
            raise FoacError(f"{problem} of (steps, channels). Export it to ONNX, and give that")


def _audio_config(model: str, revision: str) -> Any:
    """The model's config. Any model that this backbone can't run is refused before its download."""
    from transformers import CONFIG_MAPPING, FEATURE_EXTRACTOR_MAPPING, AutoConfig, PreTrainedConfig

    kind = PreTrainedConfig.get_config_dict(model, revision=revision)[0].get("model_type", "")
    if kind == "whisper":
        raise FoacError(
            f"{model}: is a Whisper model. Set `backbone: whisper` in its entry, or enrol with "
            f"{model}:backbone=whisper"
        )
    if kind not in CONFIG_MAPPING:
        raise FoacError(
            f"{model}: has no config.json with a `model_type` that transformers knows, and foac "
            "runs no code that comes with a model. Upgrade transformers, or give an ONNX file"
        )
    if CONFIG_MAPPING[kind] not in FEATURE_EXTRACTOR_MAPPING:
        raise FoacError(f"{model}: is not an audio model, but one of the type '{kind}'")
    return AutoConfig.from_pretrained(model, revision=revision, trust_remote_code=False)


def _stored(config: Any) -> dict[str, Any]:
    """A model's or a feature extractor's settings, as JSON holds them."""
    return _plain(json.loads(json.dumps(config.to_dict(), default=lambda array: array.tolist())))


def _plain(settings: dict[str, Any]) -> dict[str, Any]:
    return {
        key: _plain(value) if isinstance(value, dict) else value
        for key, value in settings.items()
        if not key.startswith(_NOT_STORED)
    }


def _build(stored: dict[str, Any]) -> tuple[Any, Any]:
    """The network, with random weights, and its feature extractor."""
    from transformers import AutoConfig, AutoModel
    from transformers.models.auto.feature_extraction_auto import feature_extractor_class_from_name

    plain = _plain(stored)  # again, since the file may be a stranger's
    config = AutoConfig.for_model(**plain["model"])
    network = AutoModel.from_config(config, dtype=torch.float32, trust_remote_code=False)
    kind = feature_extractor_class_from_name(plain["extractor"]["feature_extractor_type"])
    return network, kind.from_dict(plain["extractor"])


ENCODER = Transformers
