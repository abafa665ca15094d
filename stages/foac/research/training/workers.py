"""Runs many small trainings side by side, one on each core.

A head's operations are too small to keep several threads busy, so this is the quicker way.
"""

import multiprocessing
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from typing import Any, TypeVar

import torch
from tqdm import tqdm

from foac.core.compute.devices import device
from foac.core.compute.processes import follow_parent
from foac.core.errors import FoacError

T = TypeVar("T")
_jobs: list[Callable[[], Any]] = []  # workers inherit these, so nothing has to be pickled


def side_by_side(jobs: list[Callable[[], T]], tunes_encoder: bool = False) -> Iterator[T]:
    """The jobs' results, in order.

    They run in turn with an accelerator, outside Linux, or if half the cores would stay idle.
    """
    cores = torch.get_num_threads()
    workers = min(cores, len(jobs))
    can_fork = device().type == "cpu" and sys.platform == "linux"
    # Tuning an encoder keeps every core busy by itself, and takes much memory.
    if can_fork and workers > 1 and 2 * workers > cores and not tunes_encoder:
        _jobs[:] = jobs
        with _forked(workers) as pool:
            if pool.submit(_can_train).result():
                futures = [pool.submit(_run, index) for index in range(len(jobs))]
                yield from (future.result() for future in futures)
                return
    yield from (job() for job in jobs)


@contextmanager
def _forked(workers: int) -> Iterator[ProcessPoolExecutor]:
    """After an error or an interrupt, its workers are stopped at once."""
    others = set(multiprocessing.active_children())
    with ProcessPoolExecutor(workers, multiprocessing.get_context("fork"), _start_worker) as pool:
        try:
            yield pool
        except BrokenProcessPool:
            raise FoacError(
                "a training process was killed, perhaps for lack of memory. "
                "Set OMP_NUM_THREADS=1 to run one at a time"
            ) from None
        except BaseException:
            for worker in set(multiprocessing.active_children()) - others:
                worker.terminate()
            raise


def _start_worker() -> None:
    torch.set_num_threads(1)
    tqdm.set_lock(threading.RLock())  # a shared lock would stay held if this worker were stopped
    follow_parent()


def _can_train() -> bool:
    """torch refuses gradients to the fork of a process that has computed some."""
    try:
        torch.zeros((), requires_grad=True).sum().backward()
    except RuntimeError:
        return False
    return True


def _run(index: int) -> Any:
    return _jobs[index]()
