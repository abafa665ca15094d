"""One seed gives one result on CUDA, and fp32 there agrees with the CPU."""

import os
import subprocess
import sys
from dataclasses import replace

import pytest
import torch
from torch.nn import functional as F
from torch.utils._python_dispatch import TorchDispatchMode

from common import ENTRIES, ROOT, build, close, random_task
from foac.methods.blocks.losses import query_losses
from foac.methods.registry import find_method

TRAINED = [name for name, entry in ENTRIES.items() if find_method(name, entry).trains]
PROGRAM = """
import copy, sys
from dataclasses import replace
import numpy as np
import torch
from common import ENTRIES, build, close, random_task, sound
from foac.audio.logmel import FrontEnd
from foac.audio.windows.settings import WindowSettings
from foac.monitoring.classifier.features.encoder_set import find_encoders
from foac.monitoring.classifier.features.extractors import new_extractor
from foac.core.compute.devices import device
from foac.encoders.backbones.timm import TimmSettings
from foac.methods.base import Task, TrainedSettings
from foac.research.pretraining.loop import Pretraining, PretrainSettings

gpu = device()
torch.use_deterministic_algorithms(True)  # so an operation with no repeatable form fails

windowing = WindowSettings(seconds=1.0, band_hz=[300.0, 3000.0])
extractor = new_extractor(find_encoders(sys.argv[1]), windowing)
window = sound(3, 0, 1.0).astype(np.float32)
expected = copy.deepcopy(extractor.network).cpu()(torch.from_numpy(window[None]))
close(torch.from_numpy(extractor.extract_one(window)), expected.detach(), 1e-4)

def pretrained():
    training = Pretraining(FrontEnd(), 3, PretrainSettings(), TimmSettings(), "scratch", 0)
    for _ in range(3):
        training.step(torch.randn(16, 80, 101).to(gpu), torch.arange(16).to(gpu) % 3, done=0.5)
    return training.state_dict()

torch.testing.assert_close(pretrained(), pretrained(), atol=0, rtol=0)

task = random_task(queries=8)
task = replace(task, leaked=task.queries[:, :2])
moved = Task(**{k: v.to(gpu) if torch.is_tensor(v) else v for k, v in vars(task).items()})
answers = torch.tensor([0, 3, 1, 2, 3, 0, 2, 1]).expand(2, -1).to(gpu)
for name, entry in ENTRIES.items():
    method = build(name, **entry)
    expected = method(task).score
    # In its 200 steps of Adam, a change of 1e-7 grows to 7e-3, on a CPU too.
    tolerance = 2e-2 if name == "l3net_released" else 1e-3
    close(method.to(gpu)(moved).score.cpu(), expected, tolerance)
    if isinstance(method.settings, TrainedSettings):
        method.train().loss(moved, answers).backward()
"""


class Recording(TorchDispatchMode):
    def __init__(self):
        super().__init__()
        self.names = set()

    def __torch_dispatch__(self, operation, types, args=(), kwargs=None):
        self.names.add(operation.name().removeprefix("aten::"))
        return operation(*args, **(kwargs or {}))


def test_query_losses_are_the_cross_entropy():
    logits, answers = 10 * torch.randn(2, 9, 4), torch.arange(18).view(2, 9) % 4
    with Recording() as seen:
        expected = F.cross_entropy(logits.mT, answers, reduction="none")
    close(query_losses(logits, answers), expected, 0)
    assert "nll_loss2d_forward" in seen.names


@pytest.mark.parametrize("name", TRAINED)
def test_no_loss_uses_the_kernel_that_cuda_cannot_repeat(name):
    method, task = build(name, **ENTRIES[name]).train(), random_task(queries=8)
    answers = torch.tensor([0, 3, 1, 2, 3, 0, 2, 1]).expand(2, -1)
    with Recording() as seen:
        method.loss(replace(task, leaked=task.queries[:, :2]), answers)
    assert "nll_loss2d_forward" not in seen.names


@pytest.mark.parametrize("name", [pytest.param("cpu", marks=pytest.mark.slow), "cuda"])
def test_a_device_repeats_itself_and_agrees_with_the_cpu(small_encoder, name):
    """In a process of its own, since a process has one device."""
    if name == "cuda" and not torch.cuda.device_count():
        pytest.skip("there is no CUDA device")
    folders = [str(ROOT / "stages"), str(ROOT / "tests/helpers"), os.environ.get("PYTHONPATH", "")]
    changes = {"FOAC_DEVICE": name, "PYTHONPATH": os.pathsep.join(folders)}
    command = [sys.executable, "-c", PROGRAM, small_encoder]
    subprocess.run(command, env=os.environ | changes, check=True)
