"""Ends a stage's script in one line if its Python is the wrong one, or on Ctrl-C.

This runs before any dependency is imported, so it uses only what Python 3.7 has.
"""

from __future__ import annotations

import os
import signal
import sys
import threading
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType, TracebackType
from typing import Any, NoReturn

_REMEDY = "Activate the venv that foac is installed in (`. .venv/bin/activate`), and run again"
_INTERRUPTED = "interrupted. Run `dvc repro` to go on from this stage"
_SOON_S = 0.05


def guard_script() -> None:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit(f"error: {sys.executable} is older than Python 3.11. {_REMEDY}")
    sys.excepthook = _explain
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, _leave_at_once)


@contextmanager
def interruptible() -> Iterator[None]:
    """For a stage's work: Ctrl-C unwinds it, so that its drafts are removed.

    The exit status is then 130, whatever a library has made of the exception.
    """
    if signal.getsignal(signal.SIGINT) is not _leave_at_once:
        yield
        return
    pressed, report_ignored = threading.Event(), sys.unraisablehook

    def interrupt(_: int, frame: FrameType | None) -> None:
        pressed.set()
        if _is_importing(frame):  # an exception in the midst of torch's import can abort Python
            _interrupt_soon()
        else:
            raise KeyboardInterrupt

    def ignored(event: Any) -> None:
        if event.exc_type is KeyboardInterrupt:  # it met a destructor or a callback from C
            _interrupt_soon()
        else:
            report_ignored(event)

    sys.unraisablehook = ignored
    signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.SIG_IGN if pressed.is_set() else _leave_at_once)
        if pressed.is_set():
            print(_INTERRUPTED, file=sys.stderr)
            raise SystemExit(130)


def _leave_at_once(*_: object) -> NoReturn:
    """Before and after a stage's work there is nothing to clean up."""
    os.write(2, f"{_INTERRUPTED}\n".encode())
    os._exit(130)


def _is_importing(frame: FrameType | None) -> bool:
    return any(
        "importlib._bootstrap" in f.f_code.co_filename for f, _ in traceback.walk_stack(frame)
    )


def _interrupt_soon() -> None:
    timer = threading.Timer(_SOON_S, signal.raise_signal, [signal.SIGINT])
    timer.daemon = True
    timer.start()


def _explain(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
    package = (error.name or "").partition(".")[0] if isinstance(error, ImportError) else ""
    if package in ("", "foac", "pipeline"):
        sys.__excepthook__(kind, error, trace)
    else:
        cause = str(error).partition("\n")[0]
        print(f"error: {sys.executable} can't run the stages: {cause}. {_REMEDY}", file=sys.stderr)
