"""The front end: windows of audio to log-Mel spectrograms."""

from collections.abc import Iterator

import numpy as np
import torch
import torchaudio
from pydantic import Field, PositiveFloat
from torch import Tensor, nn

from foac.core.progress import progress
from foac.core.settings import Settings

_BATCH_SAMPLES = 2_000_000


class FrontEnd(Settings):
    sample_rate_hz: int = Field(default=16_000, ge=4_000, le=384_000)
    bands: int = Field(default=80, ge=8, le=512)
    frame_ms: float = Field(default=25.0, ge=1, le=250)
    hop_ms: float = Field(default=10.0, ge=0.25, le=250)
    floor: PositiveFloat = 1e-5  # added to the power, so that digital silence has a logarithm


class MelPower(nn.Module):
    """(clips, samples) to (clips, bands, frames). The recording level makes no difference."""

    def __init__(
        self, rate_hz: int, fft: int, frame: int, hop: int, bands: int, slaney: bool = False
    ) -> None:
        super().__init__()
        scale = {"norm": "slaney", "mel_scale": "slaney"} if slaney else {}
        self.mel = torchaudio.transforms.MelSpectrogram(
            rate_hz, fft, frame, hop, n_mels=bands, pad_mode="constant", **scale
        )

    def forward(self, windows: Tensor) -> Tensor:
        with torch.autocast(windows.device.type, enabled=False):
            return self.mel(windows / windows.abs().amax(dim=-1, keepdim=True).clamp_min(1e-12))


class LogMel(nn.Module):
    def __init__(self, settings: FrontEnd) -> None:
        super().__init__()
        rate_hz = settings.sample_rate_hz
        frame, hop = (round(rate_hz * ms / 1000) for ms in (settings.frame_ms, settings.hop_ms))
        self.floor = settings.floor
        self.mel = MelPower(rate_hz, 1 << (frame - 1).bit_length(), frame, hop, settings.bands)

    def forward(self, windows: Tensor) -> Tensor:
        return torch.log(self.mel(windows) + self.floor)


def log_mel_batches(windows: np.ndarray, settings: FrontEnd) -> Iterator[np.ndarray]:
    """The log-Mels of all windows as float16, a batch at a time."""
    log_mel = LogMel(settings)
    size = max(1, _BATCH_SAMPLES // windows.shape[1])
    for start in progress(range(0, len(windows), size), "log-Mel", unit="batch"):
        batch = torch.from_numpy(windows[start : start + size].astype(np.float32))
        yield log_mel(batch).half().numpy()
