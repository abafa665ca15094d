"""What runs on the device, run on the CPU under the rules of Apple's MPS."""

import functools
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import torch
import torchgen
import yaml
from torch.nn import functional as F
from torch.utils._python_dispatch import TorchDispatchMode, _disable_current_modes
from torch.utils._pytree import tree_leaves

from common import ENTRIES, build, random_task, sound
from foac.audio.logmel import FrontEnd
from foac.audio.windows.settings import WindowSettings
from foac.core.compute.devices import device
from foac.encoders.backbones.timm import TimmSettings
from foac.encoders.pooling import step_means
from foac.encoders.registry import new_encoder
from foac.methods.base import TrainedSettings
from foac.methods.blocks.whitening import damping
from foac.monitoring.classifier.features.encoder_set import EncoderSet, find_encoders
from foac.monitoring.classifier.features.extractors import FeatureExtractor, new_extractor
from foac.research.pretraining.loop import Pretraining
from foac.research.pretraining.settings import PretrainSettings

pytestmark = pytest.mark.skipif(device().type != "cpu", reason="these imitate MPS on the CPU")
# The CPU's choices of kernel for an operation that MPS has too.
CPU_KERNELS = {"_scaled_dot_product_flash_attention_for_cpu"}


@functools.cache
def lacking_on_mps():
    """The operations with no kernel for MPS, by the table that torch is built from."""
    table = Path(torchgen.__file__).parent / "packaged/ATen/native/native_functions.yaml"
    loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
    rows = {row["func"].split("(")[0]: row for row in yaml.load(table.read_bytes(), loader)}

    def lacks(row):
        keys = {key.strip() for keys in row.get("dispatch", {}) for key in keys.split(",")}
        if "MPS" in keys or any(key.startswith("Composite") for key in keys):
            return False
        if delegate := row.get("structured_delegate"):
            return lacks(rows[delegate])
        return "CPU" in keys

    return {name for name, row in rows.items() if lacks(row)} - CPU_KERNELS


class MpsRules(TorchDispatchMode):
    def __torch_dispatch__(self, operation, types, args=(), kwargs=None):
        name = operation.name().removeprefix("aten::")
        result = operation(*args, **(kwargs or {}))
        kinds = {leaf.dtype for leaf in tree_leaves(result) if torch.is_tensor(leaf)}
        if name in lacking_on_mps():
            raise NotImplementedError(f"MPS lacks {name}")
        if kinds & {torch.float64, torch.complex128}:
            raise NotImplementedError(f"MPS has no float64, which {name} gives")
        if name == "_adaptive_avg_pool2d":
            sizes = zip(args[0].shape[-2:], args[1], strict=True)
            if any(max(pair) % min(pair) for pair in sizes):
                raise NotImplementedError("MPS pools only by whole factors")
        if name == "convolution" and max(result.shape) > 2**16:
            raise NotImplementedError("MPS before macOS 15.1 has no convolution this long")
        return result


@pytest.mark.parametrize(
    "refused",
    [
        lambda: F.adaptive_avg_pool1d(torch.ones(1, 1, 500), 101),
        lambda: torch.ones(1).double(),
        lambda: F.conv1d(torch.ones(1, 1, 80_000), torch.ones(1, 1, 3)),
        lambda: torch.linalg.eig(torch.eye(2)),
    ],
)
def test_the_rules_refuse_what_mps_does(refused):
    with MpsRules(), pytest.raises(NotImplementedError, match="MPS"):
        refused()


@pytest.mark.parametrize("frames", [1, 50, 500, 513, 2_500, 15_000])
def test_step_means_are_those_of_adaptive_pooling(frames):
    energy = torch.rand(3, frames, generator=torch.Generator().manual_seed(0)) ** 8
    for steps in (2, 4, 7, 50, 101, 3_001):
        with MpsRules():
            means = step_means(energy, steps)
        assert torch.equal(means, F.adaptive_avg_pool1d(energy[:, None], steps))


@pytest.mark.parametrize(("seconds", "band_hz"), [(1.0, None), (5.0, [300.0, 3_000.0])])
def test_a_classifiers_features(small_encoder, monkeypatch, seconds, band_hz):
    monkeypatch.setattr(FeatureExtractor, "cpu_graph", lambda _: None)  # as on any GPU
    encoders = EncoderSet({}, {}, None, "")
    resnet = new_encoder(TimmSettings(depth=3), FrontEnd(), "scratch")
    vars(encoders)["parts"] = {"resnet": resnet} | find_encoders(small_encoder).parts
    windowing = WindowSettings(seconds=seconds, band_hz=band_hz)
    window = sound(3, 0, seconds).astype(np.float32)
    expected = new_extractor(encoders, windowing).extract_one(window)
    monkeypatch.setattr(torch.backends.mps, "is_available", lambda: True)
    extractor = new_extractor(encoders, windowing)
    assert extractor.network  # its filter is designed on the CPU
    with MpsRules():
        features = extractor.extract_one(window)
        np.testing.assert_allclose(features, expected, atol=1e-3, rtol=1e-3)
        assert extractor.extract_batched([window] * 2).shape == (2, expected.shape[1])


def test_a_step_of_pretraining():
    training = Pretraining(FrontEnd(bands=16), 3, PretrainSettings(), TimmSettings(), "scratch", 0)
    with MpsRules():
        loss, _ = training.step(torch.randn(4, 16, 20), torch.arange(4) % 3, done=0.5)
    assert loss > 0


@pytest.mark.parametrize("name", ENTRIES)
def test_a_methods_scores_and_gradients(name, monkeypatch):
    def on_the_cpu(*arguments):  # where `damping` moves its eigenvalues' work by itself
        with _disable_current_modes():
            return damping(*arguments)

    monkeypatch.setattr("foac.methods.best.damping", on_the_cpu)
    method, task = build(name, **ENTRIES[name]), random_task(queries=8)
    task = replace(task, leaked=task.queries[:, :2])
    answers = torch.tensor([0, 3, 1, 2, 3, 0, 2, 1]).expand(2, -1)
    with MpsRules():
        assert method(task).score.isfinite().all()
        if isinstance(method.settings, TrainedSettings):
            method.train().loss(task, answers).backward()
