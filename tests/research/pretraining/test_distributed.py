"""Two gloo processes on loopback against one process with the joined batch."""

import os
import subprocess
import sys
from types import SimpleNamespace

import pytest
import torch
from safetensors.torch import load_file

from common import ROOT
from foac import FoacError
from foac.research.pretraining.distributed import Distributed

PROGRAM = """
import sys
import torch
from safetensors.torch import save_file
from foac.audio.logmel import FrontEnd
from foac.core.compute import devices
from foac.encoders.backbones.timm import TimmSettings
from foac.research.pretraining.distributed import Distributed, process_group, writes_files
from foac.research.pretraining.loop import Pretraining, PretrainSettings

distributed = Distributed(processes=int(sys.argv[2]))
if distributed.needs_launch():
    sys.exit(distributed.launch(*sys.argv))
devices.has_bf16 = lambda: False
torch.set_default_dtype(torch.float64)
with process_group():
    training = Pretraining(FrontEnd(bands=16), 3, PretrainSettings(), TimmSettings(), "scratch", 0)
    training.eval()  # BatchNorm keeps to its stored statistics
    training.encoder.forward = lambda log_mels: training.encoder.layers(log_mels)[-1]
    before = {name: p.detach().clone() for name, p in training.named_parameters()}
    # The optimiser clears the gradients, so they are copied as it steps.
    gradients, update = {}, training.optimiser._step

    def watched(*arguments):
        for name, parameter in training.named_parameters():
            if parameter.grad is not None:
                gradients[name] = parameter.grad.clone()
        update(*arguments)

    training.optimiser._step = watched
    # Seven clips, so the processes' parts differ in size.
    loss, _ = training.step(torch.randn(7, 16, 20), torch.arange(7) % 3, done=0.5)
    result = {"loss": torch.tensor(loss), "processes": torch.tensor(training.processes)}
    for name, parameter in training.named_parameters():
        result[f"gradient/{name}"] = gradients[name].float().contiguous()
        result[f"step/{name}"] = (parameter.detach() - before[name]).float().contiguous()
    if writes_files():
        save_file(result, sys.argv[1])
"""


@pytest.mark.slow
def test_two_processes_take_the_step_of_one(tmp_path):
    (script := tmp_path / "step.py").write_text(PROGRAM)
    environment = os.environ | {"PYTHONPATH": str(ROOT / "stages")}
    for processes in "12":
        command = [sys.executable, script, tmp_path / processes, processes]
        subprocess.run(command, env=environment, check=True)
    one, two = load_file(tmp_path / "1"), load_file(tmp_path / "2")
    assert (one.pop("processes"), two.pop("processes")) == (1, 2)
    assert one["step/encoder.network.conv1.weight"].abs().max() == pytest.approx(5e-4, rel=0.01)
    torch.testing.assert_close(two, one, atol=1e-7, rtol=1e-5)


def test_windows_is_refused_in_one_line(monkeypatch):
    monkeypatch.setattr(
        "foac.research.pretraining.distributed.sys", SimpleNamespace(platform="win32")
    )
    with pytest.raises(FoacError, match="Windows trains in one process"):
        Distributed(processes=2).launch("pretrain.py")
