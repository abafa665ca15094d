"""Results on standard output; progress and warnings on standard error."""

import errno
import os
import sys
import threading
from collections.abc import Iterable
from typing import Any

from tqdm import tqdm

LOG_INTERVAL_S = 30.0
_NAMED = 3
_hidden = threading.Event()


class _Lines(tqdm):
    """For a log file: a plain line now and then, where a terminal gets a bar."""

    @staticmethod
    def status_printer(file: Any) -> Any:
        return lambda line: line and print(line, file=file, flush=True)

    def display(self, msg: str | None = None, pos: int | None = None) -> bool:
        self.sp(str(self) if msg is None else msg)
        return False

    def close(self) -> None:
        self.leave = False
        super().close()


def hide_progress() -> None:
    """For a worker process, whose bars would run into its command's."""
    tqdm.set_lock(threading.RLock())  # its own lock would be left behind if it were stopped
    _hidden.set()


def progress(items: Iterable[Any] | None, title: str, **options: Any) -> tqdm:
    options["disable"] = _hidden.is_set()
    if sys.stderr.isatty():
        return tqdm(items, desc=title, mininterval=0.2, delay=0.2, **options)
    timing = dict.fromkeys(["mininterval", "maxinterval", "delay"], LOG_INTERVAL_S)
    return _Lines(items, desc=title, ncols=0, **timing, **options)


def say(message: str) -> None:
    if sys.stderr.isatty():
        tqdm.write(message, file=sys.stderr)
    else:
        print(message, file=sys.stderr)


def warn(message: str) -> None:
    say(f"warning: {message}")


def warn_of(names: Iterable[str], what: str) -> None:
    """Of recordings, if there are any."""
    if listed := list(names):
        warn(f"these recordings {what}: {some_of(listed)}")


def some_of(names: list[str]) -> str:
    more = f" and {len(names) - _NAMED:,} more" if len(names) > _NAMED else ""
    return ", ".join(names[:_NAMED]) + more


def show(text: str) -> None:
    """On standard output, as UTF-8 whatever the locale."""
    if sys.stdout is None:
        raise OSError(errno.EBADF, "is closed", "standard output")
    try:
        sys.stdout.flush()
        sys.stdout.buffer.write(text.encode())
        sys.stdout.buffer.flush()
    except OSError as error:
        # Or Python would try again as it exits, and complain.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise OSError(error.errno, error.strerror, "standard output") from None
