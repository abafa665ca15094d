"""Workers, on this machine or on a Dask cluster. The task of one that dies goes to another."""

import functools
import logging
import multiprocessing
import os
import pickle
import sys
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager, suppress
from typing import Any, Protocol

from foac.core.compute.processes import follow_parent
from foac.core.errors import FoacError
from foac.core.progress import hide_progress, say, warn

_MOST_DEATHS = 3  # while one result is awaited
_CONNECT_S = 10
_MOST_ON_WINDOWS = 61  # processes that it can wait for
_LEAST_CLUSTER = 64  # workers that are planned for, since a queue starts them one by one
_KEEP_DYING = "workers keep dying, perhaps for lack of memory"

_function = functools.lru_cache(1)(pickle.loads)
_given: list[bytes] = []  # in a worker on this machine


class Pool(Protocol):
    """It runs one function, which each worker gets once."""

    def size(self) -> int: ...

    def submit(self, *arguments: Any) -> Any: ...

    def result(self, task: Any) -> Any: ...


def _call(function: bytes | None, *arguments: Any) -> Any:
    hide_progress()
    return _function(function or _given[0])(*arguments)


def _start_worker(function: bytes) -> None:
    os.environ["OMP_NUM_THREADS"] = "1"
    follow_parent()
    _given[:] = [function]


class _Processes:
    def __init__(self, function: bytes, count: int) -> None:
        self._function, self._count = function, count
        self._tasks: dict[object, tuple[tuple[Any, ...], Future]] = {}
        self._others = set(multiprocessing.active_children())
        self._executor = self._new_executor()

    def _new_executor(self) -> ProcessPoolExecutor:
        context = multiprocessing.get_context("spawn")
        return ProcessPoolExecutor(self._count, context, _start_worker, (self._function,))

    def size(self) -> int:
        return self._count

    def submit(self, *arguments: Any) -> object:
        self._start(task := object(), arguments)
        return task

    def _start(self, task: object, arguments: tuple[Any, ...]) -> None:
        try:
            future = self._executor.submit(_call, None, *arguments)
        except (BrokenProcessPool, BrokenPipeError):  # `result` starts it again
            (future := Future()).set_exception(BrokenProcessPool())
        self._tasks[task] = arguments, future

    def result(self, task: object) -> Any:
        for _ in range(_MOST_DEATHS):
            with suppress(BrokenProcessPool):
                result = self._tasks[task][1].result()
                del self._tasks[task]
                return result
            warn("a worker died, so its work is done again")
            self.close()
            self._executor = self._new_executor()
            for other, (arguments, future) in list(self._tasks.items()):
                if future.cancelled() or future.exception():
                    self._start(other, arguments)
        raise FoacError(f"{_KEEP_DYING}. Lower --jobs")

    def close(self) -> None:
        for worker in set(multiprocessing.active_children()) - self._others:
            worker.terminate()
        self._executor.shutdown(cancel_futures=True)


class _Cluster:
    def __init__(self, function: bytes, client: Any, address: str) -> None:
        self._client, self._address = client, address
        if not client.nthreads():
            say(f"{address} has no workers yet, so the scan waits for one")
            client.wait_for_workers(1)
        # As a task's result. Data that is scattered would be lost with the workers that hold it.
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            self._function = client.submit(bytes, function, pure=False)

    def size(self) -> int:
        with self._errors():
            return max(_LEAST_CLUSTER, sum(self._client.nthreads().values()))

    def submit(self, *arguments: Any) -> Any:
        with self._errors():
            return self._client.submit(_call, self._function, *arguments, pure=False)

    def result(self, task: Any) -> Any:
        with self._errors():
            return task.result()

    @contextmanager
    def _errors(self) -> Iterator[None]:
        from distributed import KilledWorker

        try:
            yield
        except KilledWorker:
            raise FoacError(f"{self._address}: {_KEEP_DYING}. Give each more") from None
        except FoacError:
            raise
        except Exception as error:  # Dask has many kinds of failure, and passes on the workers'
            raise FoacError(
                f"{self._address}: {error or type(error).__name__}\nCheck that the cluster is "
                "running, and that its scheduler and workers have this version of foac"
            ) from None


@contextmanager
def local_pool(function: Callable[..., Any], count: int) -> Iterator[Pool]:
    """Each worker uses one core."""
    if sys.platform == "win32":
        count = min(count, _MOST_ON_WINDOWS)
    pool = _Processes(pickle.dumps(function), count)
    try:
        yield pool
    finally:
        pool.close()


@contextmanager
def dask_pool(function: Callable[..., Any], address: str) -> Iterator[Pool]:
    try:
        from distributed import Client
    except ImportError:
        raise FoacError('--scheduler needs Dask: pip install "dask[distributed]"') from None
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)  # it logs tracebacks
    try:
        client = Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise FoacError(f"--scheduler {address}: no Dask scheduler answers ({error})") from None
    with client:
        yield _Cluster(pickle.dumps(function), client, address)
