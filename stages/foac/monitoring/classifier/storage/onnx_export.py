"""Writes a classifier as an ONNX model, from one window's waveform to its decision."""

import copy
import json
from pathlib import Path
from typing import cast

import torch
from torch import Tensor, nn

from foac.core.compute.scaling import Scaler
from foac.core.errors import FoacError
from foac.core.storage.files import atomic
from foac.encoders.base import Encoder
from foac.monitoring.classifier.features.exporter import exported
from foac.monitoring.classifier.model import Model
from foac.monitoring.detector.verifying.heads import PrototypeHead


class _Prototypes(nn.Module):
    """The head's own arithmetic, on tensors."""

    def __init__(self, head: PrototypeHead) -> None:
        super().__init__()
        self.sizes = (scaler := head.scaler).sizes
        arrays = scaler.centre, scaler.spread, scaler.weights, head.basis, head.prototypes
        self.arrays = nn.ParameterList(map(torch.tensor, arrays))

    def forward(self, features: Tensor) -> tuple[Tensor, Tensor]:
        *moments, basis, prototypes = self.arrays
        logits = PrototypeHead(Scaler(self.sizes, *moments), basis, prototypes).logits(features)
        return logits, logits.amax(dim=-1)


class _Whole(nn.Module):
    thresholds: Tensor

    def __init__(self, model: Model) -> None:
        super().__init__()
        self.extractor = copy.deepcopy(model.support.features.extractor.network).cpu()
        self.head = (
            _Prototypes(head) if isinstance(head := model.fits.clip.head, PrototypeHead) else head
        )
        self.silent_score = head.silent_score
        self.register_buffer("thresholds", torch.tensor(model.thresholds("classify")).float())

    def forward(self, waveform: Tensor) -> tuple[Tensor, Tensor, Tensor, Tensor]:
        logits, score = cast(nn.Module, self.head)(self.extractor(waveform))
        nearest, sounding = logits.argmax(dim=1), waveform.abs().amax(dim=1) > 0
        label = torch.where(sounding & (score > self.thresholds[nearest]), nearest, -1)
        return label, nearest, torch.where(sounding, score, self.silent_score), logits


def write_onnx(path: Path, model: Model) -> None:
    for module in model.support.features.extractor.network.modules():
        if isinstance(module, Encoder) and module.export_obstacle:
            raise FoacError(
                f"this classifier can't be exported: {module.export_obstacle}. "
                "Run it with foac, or enrol with another encoder"
            )
    windowing = model.support.windowing
    whole, windows = _Whole(model).eval(), torch.export.Dim("windows")
    try:
        program = exported(
            whole,
            (torch.rand(2, windowing.length),),
            ({0: windows},),
            input_names=["waveform"],
            output_names=["label", "nearest", "score", "class_scores"],
        )
    except torch.onnx.OnnxExporterError:
        method = model.support.features.extractor.encoders.method
        name = method.name if method else "its encoder"
        raise FoacError(f"{path}: {name} uses an operation that ONNX lacks") from None
    program.model.metadata_props.update(
        classes=json.dumps(model.support.classes),
        sample_rate_hz=f"{windowing.rate_hz:.10g}",
        window_samples=str(windowing.length),
    )
    with atomic(path) as draft:
        draft.write_bytes(program.model_proto.SerializeToString())
