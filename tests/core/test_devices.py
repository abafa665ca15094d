"""Choosing a device, with torch's answers about CUDA made up."""

import os
import subprocess
import sys
import warnings
from types import SimpleNamespace

import pytest
import torch

from foac.core.compute.devices import device
from foac.core.errors import FoacError
from foac.research.pretraining.distributed import Distributed


@pytest.fixture
def machine(monkeypatch):
    """Two working GPUs. `current` is the one that the process has made its own."""
    state = SimpleNamespace(current=None, failure=None, launched=None)
    ones = torch.ones

    def on_a_gpu(*size, device):
        if device.type != "cuda":
            return ones(*size, device=device)
        if state.failure:
            raise RuntimeError(state.failure)
        return ones(*size)

    def run(command, **options):
        state.launched = options.get("env")
        return subprocess.CompletedProcess(command, 0, "Tesla P100\nTesla P100\n")

    outside = ("FOAC_DEVICE", "FOAC_SHOW_DEVICE", "LOCAL_RANK")
    monkeypatch.setattr(os, "environ", {k: v for k, v in os.environ.items() if k not in outside})
    monkeypatch.setattr(subprocess, "run", run)
    monkeypatch.setattr(torch, "ones", on_a_gpu)
    monkeypatch.setattr(torch, "use_deterministic_algorithms", lambda *_, **__: None)
    monkeypatch.setattr(torch.backends.cudnn, "allow_tf32", True)
    monkeypatch.setattr(torch.backends.mps, "is_available", lambda: False)
    monkeypatch.setattr(torch.backends.cuda, "is_built", lambda: True)
    monkeypatch.setattr(torch.cuda, "is_available", lambda: True)
    monkeypatch.setattr(torch.cuda, "device_count", lambda: 2)
    monkeypatch.setattr(torch.cuda, "get_device_name", lambda _: "Tesla P100")
    monkeypatch.setattr(torch.cuda, "set_device", lambda gpu: setattr(state, "current", gpu))
    device.cache_clear()
    yield state
    device.cache_clear()


@pytest.mark.parametrize(
    ("name", "rank", "index"),
    [("", "1", 1), ("cuda", "1", 1), ("cuda", "0", 0), ("cuda:1", "0", 1)],
)
def test_each_process_has_its_own_gpu(machine, name, rank, index):
    os.environ.update(FOAC_DEVICE=name, LOCAL_RANK=rank)
    assert device() == machine.current == torch.device("cuda", index)


@pytest.mark.parametrize(
    ("name", "processes", "message"),
    [("", 3, "is 3, but .* this machine has 2"), ("cuda:1", 2, "FOAC_DEVICE=cuda:1 is one GPU")],
)
def test_processes_cannot_share_a_gpu(machine, name, processes, message):
    os.environ["FOAC_DEVICE"] = name
    with pytest.raises(FoacError, match=message):
        Distributed(processes=processes).launch("script.py")
    assert machine.launched is None


def test_several_processes_are_refused_on_mps(machine, monkeypatch):
    monkeypatch.setattr(torch.backends.mps, "is_available", lambda: True)
    with pytest.raises(FoacError, match="can't train on mps"):
        Distributed(processes=2).launch("script.py")


def test_launched_processes_keep_to_the_launchers_kind_of_device(machine):
    Distributed(processes=2).launch("script.py")
    assert machine.launched["FOAC_DEVICE"] == "cuda"


def test_convolutions_on_cuda_keep_all_of_fp32s_digits(machine):
    device()
    assert not torch.backends.cudnn.allow_tf32


def test_the_device_is_printed_once(machine, capsys):
    os.environ["FOAC_SHOW_DEVICE"] = "1"
    device(), device()
    assert capsys.readouterr() == ("", "device: cuda:0 (Tesla P100)\n")


@pytest.fixture(params=["built without CUDA", "driver is too old", "no kernel image", "no GPU"])
def cause(request, machine, monkeypatch):
    """Each way in which torch fails to use a GPU that the driver lists."""
    if request.param == "no kernel image":
        machine.failure = "CUDA error: no kernel image is available\nCompile with more checks"
    elif request.param == "driver is too old":
        monkeypatch.setattr(
            torch.cuda, "is_available", lambda: warnings.warn("The driver is too old", stacklevel=1)
        )
    else:
        monkeypatch.setattr(torch.cuda, "is_available", lambda: False)
        monkeypatch.setattr(torch.backends.cuda, "is_built", lambda: request.param == "no GPU")
    return request.param


def test_an_unusable_gpu_is_passed_over_with_the_reason(cause, capsys):
    os.environ["FOAC_SHOW_DEVICE"] = "1"
    assert device().type == "cpu"
    choice, warning = capsys.readouterr().err.splitlines()
    assert choice == "device: cpu"
    assert warning.startswith("warning: Tesla P100 is not used: ") and cause in warning


def test_an_unusable_gpu_is_refused_if_it_is_asked_for(cause):
    os.environ["FOAC_DEVICE"] = "cuda"
    with pytest.raises(FoacError, match=f"FOAC_DEVICE=cuda can't be used: .*{cause}"):
        device()


def test_nothing_is_printed_unasked(cause, capsys):
    device()
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize("name", ["gpu", "cuda:x", "meta", "hpu"])
def test_a_name_that_cannot_compute_is_refused(machine, name):
    os.environ["FOAC_DEVICE"] = name
    with pytest.raises(FoacError, match=f"FOAC_DEVICE={name} can't be used"):
        device()


def test_without_nvidias_driver_there_is_no_warning():
    program = "from foac.core.compute.devices import device; device()"
    changes = {"FOAC_DEVICE": "", "FOAC_SHOW_DEVICE": "1", "CUDA_VISIBLE_DEVICES": "", "PATH": ""}
    done = subprocess.run(
        [sys.executable, "-c", program], env=os.environ | changes, capture_output=True, text=True
    )
    assert done.stderr in ("device: cpu\n", "device: mps\n")


def test_a_stage_prints_its_device():
    program = "from pipeline.command import run; from foac.core.compute.devices import device"
    program += "; run(device)"
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.stderr == "device: cpu\n"
