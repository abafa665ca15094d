"""The length, hop, band and time expansion of a classifier's windows."""

from typing import Annotated

import numpy as np
from pydantic import Field, model_validator

from foac.audio.windows.filters import band_pass
from foac.core.settings import Settings

FRAME_S = 0.01  # of model time: windows start and end on this grid
AUDIBLE_RATE_HZ, MOST_EXPANSION = 48_000, 100


class WindowSettings(Settings):
    """Times and frequencies are those of the recording, before any time expansion."""

    seconds: float = Field(gt=0)
    hop_s: float | None = Field(default=None, gt=0)  # between a scan's windows; null is `seconds`
    band_hz: Annotated[list[float], Field(min_length=2, max_length=2)] | None = None
    time_expansion: float = Field(default=1.0, ge=0.1, le=MOST_EXPANSION)
    model_rate_hz: int = Field(default=16_000, ge=4_000, le=384_000)

    @model_validator(mode="after")
    def _check(self) -> "WindowSettings":
        least, most = 0.1 / self.time_expansion, 30 / self.time_expansion
        if not least - 1e-9 <= self.seconds <= most:
            raise ValueError(f"seconds should be {least:g} to {most:g}, but is {self.seconds:g}")
        if self.hop_s is not None and not self.seconds / 20 <= self.hop_s <= self.seconds:
            raise ValueError(f"the hop should be {self.seconds / 20:g} to {self.seconds:g} s")
        if self.band_hz and not 0 <= self.band_hz[0] < self.band_hz[1]:
            raise ValueError("the band should be a low and then a high frequency, from 0 Hz up")
        if self.band_hz and self.band_hz[0] >= 0.95 * self.rate_hz / 2:
            raise ValueError(
                f"the band lies above {self.rate_hz / 2:g} Hz, which is as high as the encoder "
                "hears. Raise the time expansion"
            )
        return self

    @property
    def rate_hz(self) -> float:
        """Samples that the model gets for a second of the recording."""
        return self.model_rate_hz * self.time_expansion

    @property
    def is_ultrasonic(self) -> bool:
        """If not, a time-expanded file is heard as it plays: at its real speed it would be mute."""
        return self.rate_hz > AUDIBLE_RATE_HZ

    @property
    def frame(self) -> int:
        return round(FRAME_S * self.model_rate_hz)

    @property
    def length(self) -> int:
        return self._samples(self.seconds)

    @property
    def hop(self) -> int:
        return self._samples(self.hop_s or self.seconds)

    def edges_hz(self) -> tuple[float, float]:
        """The lowest and the highest frequency that reach the encoder."""
        low, high = self.band_hz or (0.0, self.rate_hz / 2)
        return low, min(high, self.rate_hz / 2)

    def band_filter(self) -> np.ndarray | None:
        return band_pass(self.edges_hz(), self.rate_hz)

    def _samples(self, seconds: float) -> int:
        return max(1, round(seconds * self.rate_hz / self.frame)) * self.frame
