"""The errors that a user can put right, and how commands show them."""

import io
import math
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


class FoacError(Exception):
    """Bad input. The message names the file or key, the cause and, if there is one, the remedy."""


class AllRefused(FoacError):
    """None of the audio could be used. `table` is the empty result, if the call has one."""

    def __init__(self, message: str, table: Any = None) -> None:
        super().__init__(message)
        self.table = table


def fail_if_refused(refused: dict[str, str]) -> None:
    if refused:
        raise FoacError(f"{len(refused)} refused, as listed above. All else is done")


@contextmanager
def plain_errors() -> Iterator[None]:
    """End a command with one line, not a traceback: status 1 on bad input, and 130 on Ctrl-C."""
    sys.stderr = sys.stderr or io.StringIO()  # it was closed
    try:
        with _interruptible():
            yield
    except KeyboardInterrupt:
        print("interrupted. Run the same command to go on", file=sys.stderr)
        raise SystemExit(130) from None
    except BrokenPipeError:  # the reader, such as `head`, has had enough
        raise SystemExit(141) from None
    except (FoacError, OSError) as error:
        print(f"error: {described(error)}", file=sys.stderr)
        raise SystemExit(1) from None


def described(error: Exception) -> str:
    """For the user. The system's errors get their file's name."""
    if not isinstance(error, OSError):
        return str(error)
    return f"{f'{error.filename}: ' if error.filename else ''}{error.strerror or error}"


@contextmanager
def _interruptible() -> Iterator[None]:
    """A library may swallow Ctrl-C, or turn it into another error. It still ends the command."""
    is_usual = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if not (is_usual and threading.current_thread() is threading.main_thread()):
        yield
        return
    pressed = []

    def interrupt(*_: object) -> None:
        pressed.append(True)
        raise KeyboardInterrupt

    signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        if pressed:
            raise KeyboardInterrupt


def require_finite(loss: float, where: str, key: str) -> None:
    if not math.isfinite(loss):
        raise FoacError(f"{where}: the loss is {loss}, so the run stops. Lower {key}.")
