"""Trainings side by side. Only a process that has trained nothing yet can fork them."""

import subprocess
import sys

import pytest

PROGRAM = """
import os, signal
from functools import partial
import torch
from foac.core.errors import FoacError
from foac.research.training.workers import side_by_side

def train(seed):
    torch.manual_seed(seed)
    weight = torch.randn(50, requires_grad=True)
    torch.nn.functional.dropout(weight).square().sum().backward()
    return os.getpid(), weight.grad.tolist()

def diverge():
    raise FoacError("the loss is nan")

torch.set_num_threads(2)
for job in (diverge, partial(os._exit, 1)):
    try:
        list(side_by_side([job, signal.pause]))
    except FoacError as error:
        print(error)
jobs = [partial(train, seed) for seed in range(5)]
forked, here = list(side_by_side(jobs)), [job() for job in jobs]
print(os.getpid() not in dict(forked), [g for _, g in forked] == [g for _, g in here])
print([g for _, g in side_by_side(jobs)] == [g for _, g in here])
"""


@pytest.mark.skipif(sys.platform != "linux", reason="here jobs run in turn")
def test_workers_give_the_results_and_errors_of_one_process():
    lines = subprocess.check_output(
        [sys.executable, "-c", PROGRAM], text=True, timeout=300
    ).splitlines()
    assert lines[0] == "the loss is nan"
    assert "was killed" in lines[1]
    assert lines[2:] == ["True True", "True"]
