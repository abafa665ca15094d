"""Progress and warnings, on standard error."""

import sys
from collections.abc import Iterable
from typing import Any

from tqdm import tqdm


def progress(items: Iterable[Any] | None, title: str, **options: Any) -> tqdm:
    """A progress bar. Into a log file it prints a line every ten seconds."""
    seconds = 0.2 if sys.stderr.isatty() else 10.0
    return tqdm(items, desc=title, mininterval=seconds, delay=seconds, **options)


def say(message: str) -> None:
    tqdm.write(message, file=sys.stderr)


def warn(message: str) -> None:
    say(f"warning: {message}")
