"""Traces encoders and their statistics into one ONNX graph, for windows of any length."""

import copy

import numpy as np
import torch
from onnxruntime.capi import onnxruntime_pybind11_state as runtime
from torch import Tensor, nn
from torch.nn import functional as F
from torchaudio.transforms import MelSpectrogram

from foac.audio.logmel import MelPower
from foac.core.compute.graphs import Graph
from foac.core.progress import warn
from foac.encoders.pooling import LayerStatistics
from foac.monitoring.classifier.features.encoder_set import EncoderSet
from foac.monitoring.classifier.features.exporter import exported

_CHECKED = (1, 4_160), (3, 21_000)  # windows and samples, unlike those that are traced
_TOLERANCE = 1e-3  # of a window's features' length
# What is raised for an operation or a size that the exporter or onnxruntime lacks.
_LACKING = (
    torch.onnx.OnnxExporterError,
    runtime.Fail,
    runtime.InvalidArgument,
    runtime.InvalidGraph,
    runtime.NotImplemented,
    runtime.RuntimeException,
)


class _Mel(nn.Module):
    """torchaudio's, as a convolution. ONNX's own transform is several times slower."""

    kernels: Tensor
    bank: Tensor

    def __init__(self, mel: MelSpectrogram) -> None:
        super().__init__()
        self.hop, size, frame = mel.hop_length, mel.n_fft, mel.win_length
        self.padding = size // 2 - (size - frame) // 2, size // 2 - (size - frame + 1) // 2
        turns = torch.arange(size // 2 + 1)[:, None] * torch.arange(frame).double() / size
        waves = torch.cat([(2 * torch.pi * turns).cos(), (2 * torch.pi * turns).sin()])
        self.register_buffer("kernels", (waves * mel.spectrogram.window).float()[:, None])
        self.register_buffer("bank", mel.mel_scale.fb.T.contiguous())

    def forward(self, windows: Tensor) -> Tensor:
        parts = F.conv1d(F.pad(windows, self.padding)[:, None], self.kernels, stride=self.hop)
        real, imaginary = (parts * parts).split(len(self.kernels) // 2, dim=1)
        return self.bank @ (real + imaginary)


@torch.no_grad()
def traced(encoders: EncoderSet, blocks: dict[str, int]) -> bytes | None:
    """None, with a warning, if there is no graph that gives what torch gives."""
    network = copy.deepcopy(LayerStatistics(encoders.parts, blocks)).cpu().eval()
    rng = np.random.default_rng(0)
    probes = [(rng.standard_normal(n) * rng.random(n[1]).cumsum()).astype("f4") for n in _CHECKED]
    expected = [network(torch.from_numpy(probe)).numpy() for probe in probes]
    for module in [module for module in network.modules() if isinstance(module, MelPower)]:
        module.mel = _Mel(module.mel)
    try:
        graph = Graph(source := _exported(network))
        errors = [graph(probe) - own for probe, own in zip(probes, expected, strict=True)]
    except _LACKING as error:
        return _without_a_graph(str(error.__cause__ or error).strip().partition("\n")[0])
    pairs = zip(errors, expected, strict=True)
    is_right = all(np.linalg.norm(error) < _TOLERANCE * np.linalg.norm(own) for error, own in pairs)
    return source if is_right else _without_a_graph("its results differ from torch's")


def _without_a_graph(cause: str) -> bytes | None:
    warn(f"the encoders can't run as an ONNX graph ({cause}). They run in torch, which is slower")
    return None


def _exported(network: nn.Module) -> bytes:
    axes = dict.fromkeys([0, 1], torch.export.Dim.DYNAMIC)
    names = {"input_names": ["windows"], "output_names": ["features"]}
    return exported(
        network, (torch.ones(2, 16_000),), (axes,), **names
    ).model_proto.SerializeToString()
