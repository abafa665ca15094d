"""The keys of an ONNX model's entry. What is left out is found from the model."""

import hashlib
from pathlib import Path
from typing import Literal

from pydantic import Field, PositiveFloat, PositiveInt, model_validator

from foac.encoders.backbones.onnx.files import read_graph
from foac.encoders.hub import HubSettings

LOWEST_RATE_HZ, HIGHEST_RATE_HZ = 4_000, 384_000


class OnnxSettings(HubSettings):
    frozen: Literal[True] = True
    model: str  # a file; or, with `file`, a repository on the hub
    file: str | None = None
    sample_rate_hz: int | None = Field(default=None, ge=LOWEST_RATE_HZ, le=HIGHEST_RATE_HZ)
    window_samples: PositiveInt | None = None  # the one length that it reads, if it has one
    peak: PositiveFloat = 1.0  # each window's largest sample
    input: str | None = None
    outputs: str | list[str] | None = Field(default=None, min_length=1)  # a layer each
    axes: str | None = None  # after the batch: t for time, f for frequency, c for channels

    @model_validator(mode="after")
    def _check(self) -> "OnnxSettings":
        if self.axes is not None and "".join(sorted(self.axes)) not in ("cf", "ct", "cft"):
            raise ValueError(
                "axes should name an output's axes after the batch, as tc, ct or tfc do: "
                f"t for time, f for frequency and c for channels. It is '{self.axes}'"
            )
        if self.file is None and Path(self.model).suffix.lower() != ".onnx":
            raise ValueError(
                f"model should end in .onnx, but is '{self.model}'. "
                "For a repository on huggingface.co, add the key `file`"
            )
        return self

    def local_path(self) -> Path | None:
        return None if self.file else Path(self.model).expanduser()

    def local_digest(self) -> str | None:
        path = self.local_path()
        return None if path is None else hashlib.sha256(read_graph(path)).hexdigest()
